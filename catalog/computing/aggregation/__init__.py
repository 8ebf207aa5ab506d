"""Statistics over area, time, levels and custom dimensions, as `aggregate` asks for them."""
