"""Results of a recording as a spreadsheet or a picture."""
