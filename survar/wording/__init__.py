"""Numbers, names and menus as the screen shows them."""
