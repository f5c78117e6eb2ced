"""Jobs on their way, and the workers that hold them."""
