"""What kgmatch is compared with."""
