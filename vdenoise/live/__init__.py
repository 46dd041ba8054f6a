"""Cameras: reconnection, recordings that survive, and the preview. `running` joins the parts."""
