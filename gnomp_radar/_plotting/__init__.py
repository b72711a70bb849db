"""Pictures with matplotlib, for `gr.plot` and the `plot` command."""
