"""Okabe and Ito's colours. Lines that share a panel also differ in dashes, for print in grey."""

BLUE, VERMILION, GREEN, SKY, ORANGE, PURPLE = "#0072B2", "#D55E00", "#009E73", "#56B4E9", "#E69F00", "#CC79A7"
FAINT = "#BDBDBD"
DASHED, DOTTED, DASH_DOT, LONG_DASHED = (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2))
DASH_DOT_DOT = (0, (4, 1.2, 1, 1.2, 1, 1.2))
