"""Finding similar things: pairs above a threshold, nearest neighbours and recommendations."""
