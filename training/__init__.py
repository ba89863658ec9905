"""The synthetic records on which the picker's network learns, and its training. `make picker` runs it all.

`waves` and `simulated` make clean fans, `records` spoils them as the field does, and `train` fits the network. No real
record is used, so that every score on real data is a fair one. Times are in samples, and every choice is random.
"""
