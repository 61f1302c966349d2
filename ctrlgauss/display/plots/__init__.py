"""The plots of a design. Each draws on the axes it is given, or on a new figure, and shows none."""
