"""Simulated ADC samples, and the spectrum in which to see their faults."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ddc_core.internal import checks
from ddc_core.internal.arguments import argument
from ddc_core.sampling import Sampling

__all__ = ["SharedNoise", "db", "simulate_adc", "spectrum"]

_MOST_BITS = 53  # A double holds whole numbers of this width exactly.
_LONGEST_KEPT_WINDOW = 2**16
_KAISER_BETA = 20

# A seed spawns one random stream for each kind of noise. Shared noise takes the second three, so
# that it is independent of a channel's own noise even where their seeds are equal.
_KINDS_OF_NOISE = 3
_FIRST_OWN_STREAM = 0
_FIRST_SHARED_STREAM = _KINDS_OF_NOISE


@dataclass(frozen=True, kw_only=True)
class SharedNoise:
    """Noise that is the same in every channel of equal length that `simulate_adc` makes with it.

    Attributes:
        noise: Rms of white noise in counts, as from a source ahead of a splitter.
        jitter: Rms of white jitter in seconds, as from a common sample clock.
        flicker: 1/f phase noise in dBc/Hz at 1 Hz, as from a common local oscillator, or None.
        seed: Fixes these three. They are independent of any channel's own, whatever its seed.
    """

    noise: float = 0.0
    jitter: float = 0.0
    flicker: float | None = None
    seed: int = 0


def simulate_adc(
    sampling: Sampling,
    count: int,
    envelope: ArrayLike | Callable[[NDArray[np.float64]], ArrayLike] = 1.0,
    *,
    offset: float = 0.0,
    harmonics: Mapping[int, complex] | None = None,
    noise: float = 0.0,
    jitter: float = 0.0,
    bits: int | None = None,
    seed: int = 0,
    flicker: float | None = None,
    shared: SharedNoise | None = None,
) -> NDArray[np.float64] | NDArray[np.int64]:
    """Simulate `count` samples of Re{y e^(iΔk)} from an imperfect ADC, in counts.

    Args:
        sampling: The ratio M/N and the sample rate.
        count: How many samples.
        envelope: The complex envelope y in counts: one value, one for each sample, or a function
            of time in seconds.
        offset: DC offset in counts.
        harmonics: A dict from each harmonic h to its amplitude relative to the carrier's (0.01 is
            -40 dBc; a complex value also shifts it). Its phase is h times the carrier's, as behind
            a nonlinearity.
        noise: Rms of white Gaussian noise, in counts.
        jitter: Rms of white Gaussian clock jitter, in seconds. It acts on the carrier at its true
            frequency, also where M/N exceeds 1/2, and not on the slow envelope.
        bits: Round to whole counts, and clip to the range of a signed word this wide.
        seed: The same seed gives the same samples. Each kind of noise is drawn apart, so changing
            one leaves the others as they were. Give each channel its own.
        flicker: 1/f phase noise, as its level in dBc/Hz at an offset of 1 Hz. It falls by 10 dB
            a decade.
        shared: Further noise, which other channels have too.

    Returns:
        Integers if `bits` is given, else floats.

    Example:
        >>> simulate_adc(Sampling(1, 4), 4, 100 + 200j, offset=1, bits=8)
        array([ 101, -128,  -99,  127])
    """
    checks.instance(argument("sampling"), sampling, Sampling, or_has=("carrier",))
    if harmonics is not None and not hasattr(harmonics, "items"):
        raise ValueError(
            f"{argument('harmonics')} must be a dict such as {{2: 0.01, 3: 0.001}}, not "
            f"{checks.described(harmonics)}"
        )
    k = np.arange(checks.whole("count", count, least=0))
    values = envelope(k / sampling.fs) if callable(envelope) else envelope
    y = np.asarray(values, dtype=complex)
    if y.shape not in ((), k.shape) or not np.isfinite(y).all():
        raise ValueError(f"the envelope must be one finite value, or {count} of them")
    if not isinstance(shared, SharedNoise | None):
        raise ValueError(f"shared must be a SharedNoise, not {shared!r}")

    # The channel's own noise has the same four settings as the shared noise.
    own = SharedNoise(noise=noise, jitter=jitter, flicker=flicker, seed=seed)
    draws = [_draw(own, sampling, count, first_stream=_FIRST_OWN_STREAM)]
    if shared is not None:
        draws.append(_draw(shared, sampling, count, first_stream=_FIRST_SHARED_STREAM))

    tone = y * sampling.carrier(k)
    for draw in draws:
        tone *= draw.rotation
    x = tone.real + checks.finite("offset", offset)
    if harmonics is not None:
        for number, level in harmonics.items():
            x += _harmonic(tone, number, level)
    x += sum(draw.added for draw in draws)

    if bits is None:
        return np.asarray(x, dtype=np.float64)
    if checks.whole("bits", bits, least=2) > _MOST_BITS:
        raise ValueError(
            f"bits must be at most {_MOST_BITS}, which is what a double holds, not {bits}"
        )
    return _quantised(x, bits)


def _harmonic(tone: NDArray[np.complex128], number: int, level: complex) -> NDArray[np.float64]:
    """The real samples of harmonic `number` of `tone`, at `level` times the tone's amplitude."""
    phase = checks.whole("a harmonic's number", number, least=2) * np.angle(tone)
    checks.finite(f"the level of harmonic {number}", abs(level))
    if level.imag == 0 and level.real < -1:  # Surely a level in dBc.
        warnings.warn(
            f"harmonic {number} is {abs(level):g} times the carrier: {argument('harmonics')} holds "
            f"ratios, and {level.real:g} dBc is {10 ** (level.real / 20):.3g}",
            stacklevel=3,
        )
    return np.asarray(np.real(level * np.abs(tone) * np.exp(1j * phase)))


def _quantised(x: NDArray[np.float64], bits: int) -> NDArray[np.int64]:
    """`x` rounded to whole counts, and clipped to the range of a signed word of `bits`."""
    full_scale = 2 ** (bits - 1)
    clipped = np.clip(np.rint(x), -full_scale, full_scale - 1)
    return np.asarray(clipped, dtype=np.int64)


class _NoiseDraw(NamedTuple):
    """Random values for each sample, or a constant that changes nothing.

    Attributes:
        added: What is added to the samples, in counts.
        rotation: The unit phasor that multiplies the carrier.
    """

    added: NDArray[np.float64] | float
    rotation: NDArray[np.complex128] | float


def _draw(levels: SharedNoise, sampling: Sampling, count: int, first_stream: int) -> _NoiseDraw:
    """`count` samples of the noise that `levels` describes, from its seed's `first_stream` on."""
    seed = checks.whole("seed", levels.seed, least=0)
    streams = np.random.default_rng(seed).spawn(first_stream + _KINDS_OF_NOISE)
    for_noise, for_jitter, for_flicker = streams[first_stream:]

    added: NDArray[np.float64] | float = 0.0
    if checks.not_negative("noise", levels.noise) > 0:
        added = for_noise.normal(0, levels.noise, count)

    rotation: NDArray[np.complex128] | float = 1.0
    if checks.not_negative("jitter", levels.jitter) > 0:
        timing_errors = for_jitter.normal(0, levels.jitter, count)
        rotation = np.exp(2j * np.pi * sampling.fc * timing_errors)
    if levels.flicker is not None:
        rotation = rotation * np.exp(1j * _flicker_phase(levels.flicker, count, for_flicker))
    return _NoiseDraw(added, rotation)


def _flicker_phase(level: float, count: int, random: "np.random.Generator") -> NDArray[np.float64]:
    """`count` samples of 1/f phase noise in radians, whose `level` at 1 Hz is in dBc/Hz."""
    if checks.finite("flicker", level) > 0:
        raise ValueError(f"flicker is in dBc/Hz, such as -110, not {level:g}")
    # An FFT's noise is periodic. It is made twice as long as the record, whose ends must not meet.
    power_of_two = 2 ** int(count - 1).bit_length()
    size = 2 * power_of_two
    bins = np.fft.rfft(random.normal(size=size))
    # White noise of unit variance has the density 1/fs, so with f in units of fs the rate cancels.
    f = np.fft.rfftfreq(size)
    bins[0] = 0
    bins[1:] *= np.sqrt(10 ** (level / 10) / f[1:])
    return np.fft.irfft(bins)[:count]


def spectrum(x: ArrayLike, fs: float = 1.0) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The two-sided amplitude spectrum of `x`: rising frequencies in Hz, and amplitudes.

    The line A·e^(2πift) reads A, so a real tone shows as two lines of half its amplitude. A
    Kaiser window keeps leakage below -150 dB from 7 bins off a line; a line halfway between two
    bins reads 0.5 dB low.
    """
    x = np.asarray(x)
    if x.ndim != 1 or len(x) == 0:
        raise ValueError(f"a spectrum needs one channel of samples, not the shape {x.shape}")
    fs = checks.positive("the sample rate fs", fs)
    window = _kept_kaiser(len(x)) if len(x) <= _LONGEST_KEPT_WINDOW else _kaiser(len(x))
    f = np.fft.fftfreq(len(x), 1 / fs)
    amplitude = np.abs(np.fft.fft(x * window)) / window.sum()
    return np.fft.fftshift(f).astype(float), np.fft.fftshift(amplitude)


def _kaiser(size: int) -> NDArray[np.float64]:
    """The periodic window that an FFT wants: the symmetric one of one more point, less its last."""
    return np.kaiser(size + 1, _KAISER_BETA)[:-1]


# The window takes longer to make than the transform, and spectra often come in runs of one length.
_kept_kaiser = lru_cache(maxsize=2)(_kaiser)


def db(amplitude: ArrayLike, floor: float = -200.0) -> NDArray[np.float64]:
    """``20·log₁₀|amplitude|``, and no less than `floor`, so that an exact zero can be drawn.

    A noise gain is a power ratio: take 10·log₁₀ of it, not this.
    """
    size = 1.0 * np.abs(amplitude)  # NumPy would give small integers a coarse logarithm.
    with np.errstate(divide="ignore"):
        level = 20 * np.log10(size)
    # The floor comes last, so that a caller who compares with it finds it exactly.
    floored: NDArray[np.float64] = np.maximum(level, floor)
    return floored
