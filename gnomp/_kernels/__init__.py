"""The compiled loops. They work in float32, in units of the noise deviation s of I or Q, and allocate nothing."""
