"""Each function draws one result on the Axes that it is given, and returns them."""
