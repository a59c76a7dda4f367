from qtlppl.cli import app

app(prog_name="qtlppl")
