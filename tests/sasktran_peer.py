"""Limb radiances from sasktran2, an independent model, on optical properties that we give it."""

import numpy as np

from wvdb.retrieval.interpolation import interpolation_matrix
from wvdb.retrieval.limb.optics import ALTITUDE_KM
from wvdb.retrieval.scattering import rayleigh_phase

MOMENTS = 48


def build(sk, geometry, optics, *, streams=0, surface=None, refractivity=None, split=1):
    """Return an engine and atmosphere for pencil beams; spectral points are (term, wavelength).

    `split` divides each layer, which refines sasktran2's quadrature and changes nothing else.
    """
    config = sk.Config()
    config.num_threads = config.num_stokes = 1
    config.num_singlescatter_moments = MOMENTS
    config.wavelength_batch_size = 32
    if streams:
        config.num_streams = streams
        config.multiple_scatter_source = sk.MultipleScatterSource.DiscreteOrdinates
    config.los_refraction = refractivity is not None
    # Its ground is the lowest level, so a raised surface is a larger Earth.
    ground = int(surface.elevation_km) if surface else 0
    levels = np.arange(ground * split, 60 * split + 1) / split
    regrid = interpolation_matrix(ALTITUDE_KM, levels)
    cos_sun = np.cos(np.radians(geometry.solar_zenith_deg[0]))
    shells = sk.Geometry1D(
        cos_sun,
        0.0,
        (geometry.earth_radius_km + ground) * 1e3,
        (levels - ground) * 1e3,
        sk.InterpolationMethod.LinearInterpolation,
        sk.GeometryType.Spherical,
    )
    if refractivity is not None:
        shells.refractive_index = 1 + regrid @ refractivity
    view = sk.ViewingGeometry()
    azimuth = np.radians(geometry.relative_azimuth_deg[0])
    for height in geometry.tangent_km:
        view.add_ray(sk.TangentAltitudeSolar((height - ground) * 1e3, azimuth, 800e3, cos_sun))

    def flat(values):
        spread = np.broadcast_to(values, optics.absorption.shape).astype(float)
        return regrid @ np.hstack(list(spread)) * 1e-3

    absorption, air, aerosol = flat(optics.absorption), flat(optics.rayleigh), flat(optics.aerosol)
    atmosphere = sk.Atmosphere(shells, config, numwavel=air.shape[1], calculate_derivatives=False)
    order = np.arange(MOMENTS)[:, None, None]
    moments = (2 * order + 1) * optics.asymmetry**order * aerosol
    moments[0] += air
    moments[2] += (rayleigh_phase(1.0, 1380.0) - 1) * air
    atmosphere.storage.total_extinction[:] = absorption + air + aerosol
    atmosphere.storage.ssa[:] = (air + aerosol) / (absorption + air + aerosol)
    atmosphere.leg_coeff.a1[:] = moments / (air + aerosol)
    atmosphere.surface.albedo[:] = surface.albedo if surface else 0.0
    return sk.Engine(config, shells, view), atmosphere


def radiance(sk, geometry, optics, **settings):
    """Return (view, term, wavelength), as our model does."""
    engine, atmosphere = build(sk, geometry, optics, **settings)
    values = engine.calculate_radiance(atmosphere).radiance.values[..., 0]
    return values.T.reshape(len(geometry.tangent_km), len(optics.absorption), -1)
