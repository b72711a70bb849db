"""A live radar behind a DCA1000 capture card: control of both, and frames from the card's packets."""
