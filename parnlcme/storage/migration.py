"""What format 1 lacks: the column ``members/order`` and the setting ``grid.order``."""

from typing import Any

import numpy as np

from parnlcme.storage.layout import Piece


def blank_orders(members: int) -> Piece:
    return {"members/order": np.zeros(members, np.int64)}


def current_piece(piece: Piece) -> Piece:
    if "members/case" in piece and "members/order" not in piece:
        return piece | blank_orders(len(piece["members/case"]))
    return piece


def resumed_settings(settings: dict[str, Any], earlier: dict[str, Any]) -> dict[str, Any]:
    """A run keeps the order that it began with, and in format 1 that was always 6."""
    if "grid" not in earlier:
        return settings
    return settings | {"grid": {"order": 6} | earlier["grid"]}
