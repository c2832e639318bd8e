"""Neighbourhood sketches and their estimators."""
