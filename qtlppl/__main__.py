from qtlppl.cli import run

run()
