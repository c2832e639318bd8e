from pggpu.cli import run_process

run_process()
