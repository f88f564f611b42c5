"""The colours of event classes, on paper and on the web."""

# Okabe and Ito's, which readers with colour blindness can tell apart.
CLASS_COLOURS = {
    "earthquake": "#D55E00",
    "presumed earthquake": "#E69F00",
    "explosion": "#0072B2",
    "probable explosion": "#56B4E9",
    "induced": "#009E73",
    "volcanic": "#CC79A7",
}
OTHER_COLOUR = "#777777"
