"""The sample clips, and what is made from them."""
