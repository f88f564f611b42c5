"""Stress tensors and what they do to planes. Tension is positive, and sigma1 is the most compressive."""

import numpy as np
from numpy.typing import ArrayLike

from nordb_analysis.mechanism.geometry import fault_vectors
from nordb_analysis.robust import Floats


def reduced_tensor(sigma1: Floats, sigma3: Floats, shape_ratio: float | Floats) -> Floats:
    """With the principal values -1, 2R - 1 and 1. sigma3 is turned to be perpendicular to sigma1."""
    sigma2 = np.cross(sigma3, sigma1)
    sigma2 /= np.linalg.norm(sigma2)
    sigma3 = np.cross(sigma1, sigma2)
    middle = np.multiply.outer(2 * np.asarray(shape_ratio) - 1, np.outer(sigma2, sigma2))
    return np.asarray(np.outer(sigma3, sigma3) - np.outer(sigma1, sigma1) + middle)


def principal(tensor: Floats) -> tuple[Floats, float]:
    """The three axes as rows, and R = (sigma1 - sigma2) / (sigma1 - sigma3)."""
    values, axes = np.linalg.eigh(tensor)
    return axes.T, float((values[1] - values[0]) / max(values[2] - values[0], 1e-300))


def reduced(tensor: Floats) -> Floats:
    axes, shape_ratio = principal(tensor)
    return reduced_tensor(axes[0], axes[2], shape_ratio)


def tractions(tensor: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """The normal stress, and the shear stress as a vector."""
    traction = normals @ tensor
    normal = (traction * normals).sum(-1)
    return normal, traction - normal[..., None] * normals


def instability(tensor: Floats, normals: Floats, friction: float) -> Floats:
    """After Vavryčuk (2014), for a reduced tensor: 1 on the plane nearest to failure, 0 on that normal to sigma1."""
    normal, shear = tractions(tensor, normals)
    return np.asarray((np.linalg.norm(shear, axis=-1) + friction * (normal + 1)) / (friction + np.hypot(1, friction)))


def instabilities(tensor: Floats, planes_deg: ArrayLike, friction: float) -> Floats:
    """Of each plane and of its auxiliary, along the last axis."""
    return instability(reduced(tensor), np.stack(fault_vectors(planes_deg), -2), friction)


def slip_misfits_deg(tensor: Floats, normals: Floats, slips: Floats) -> Floats:
    shear = tractions(tensor, normals)[1]
    cosine = (shear * slips).sum(-1) / np.maximum(np.linalg.norm(shear, axis=-1), 1e-12)
    return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))


def shmax_deg(tensor: Floats) -> float:
    """The azimuth of the greatest horizontal compression (Lund & Townend 2007), from 0 to 180."""
    return float(np.degrees(np.arctan2(-2 * tensor[0, 1], tensor[1, 1] - tensor[0, 0])) / 2 % 180)
