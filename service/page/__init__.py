"""The live page: plain ES modules under static/, served as they are."""
