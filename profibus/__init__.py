"""PROFIBUS: the DP master and slave, and both sides of the 16-byte mailbox."""
