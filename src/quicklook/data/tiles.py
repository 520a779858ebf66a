"""Time is cut into fixed tiles, so that a late packet reopens only what it touches."""

TILE_S = 21600.0
"""No arc crosses a tile's edge. Six hours is also the span of the energy balance's polynomial."""

MARGIN_S = 900.0
"""How far the filters of one tile reach into its neighbours."""
