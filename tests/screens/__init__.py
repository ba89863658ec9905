"""What all screens share: terminals, keys and figures."""
