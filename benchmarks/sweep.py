"""Draw cores with all options, and check each in every way that the project has.

The bit-true model is held to the floating-point chain, the Verilog to the model in a simulator, and
the Verilog is proved. Results are kept as they come, so a run that is stopped goes on where it was,
unless the code has changed. A whole run with no failure writes data/sweep.json.
"""

import argparse
import contextlib
import hashlib
import json
import math
import os
import random
import sys
import tempfile
import time
import warnings
from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ddc_core import Design, Sampling
from ddc_core.filters import least_squares
from ddc_hdl import Core, MissingToolError, Output, prove, tune, verify
from ddc_hdl._options import Options
from ddc_hdl._trace import predict
from ddc_hdl.flow._convert import render
from ddc_hdl.flow._vectors import standard_stimulus
from ddc_hdl.stages._choice import nearest_in_blocks, stage_for
from ddc_tools.files import written_whole

ROOT = Path(__file__).parents[1]
DESIGNS = 1000
METHODS = "two-sample", "moving-average", "notch", "least-squares"
_SAMPLES = 3000
_PATTERN_SAMPLES = 64  # In the vectors. Those of `convert` would make the sweep half as long again.


def draw(seed: int) -> Core:
    """The core of this seed. It uses only `random()`, which no release of Python may change."""
    uniform = random.Random(seed).random

    def pick(*choices: Any) -> Any:
        return choices[int(uniform() * len(choices))]

    def between(least: int, most: int) -> int:
        return least + int(uniform() * (most + 1 - least))

    n = pick(*(between(3, 64) for _ in range(15)), 3, 4, 4, 6, between(65, 256))
    m = pick(*(m for m in range(1, 2 * n) if math.gcd(m, n) == 1))
    periods, order = pick(1, 1, 1, 2, 3), pick("lowpass-first", "decimate-first")
    decimate = pick(1, 1, 1, 2, between(3, 40), n * periods, n * periods * pick(1, 2))
    sampling, method = Sampling(m, n, 100e6), METHODS[seed % len(METHODS)]
    fit = {}
    if method == "least-squares":
        window = pick(between(2, 6), between(2, 16), between(17, 80))
        fit = _possible_fit(sampling, window, reject=pick((), (0,), (0,), (0, 2), (0, 2, 3)))
    design = Design(
        sampling,
        method,
        dc=pick(None, None, "fir", "highpass"),
        lowpass=pick(None, 10 ** (3 + 4.6 * uniform()) / decimate),
        decimate=decimate,
        order=order,
        r=pick(15 / 16, 0.999 * uniform()),
        p=pick(15 / 16, 0.999 * uniform()),
        periods=periods,
        **fit,
    )
    adc_bits, frac_bits = pick(16, between(8, 18)), between(-2, 10)
    widths = pick(
        {},
        {},
        {"out_bits": adc_bits + between(-2, 6)},
        {"out_frac_bits": frac_bits},
        {"out_bits": adc_bits + frac_bits + between(-1, 2), "out_frac_bits": frac_bits},
    )
    tunable, polar = uniform() < 0.3, uniform() < 0.2
    options = Options(
        adc_bits=adc_bits,
        pipeline=pick("normal", "normal", "short"),
        channels=between(5, 16) if uniform() < 0.01 else pick(*[1] * 24, 2, 2, 3, 4),
        sync=uniform() < 0.35,
        tunable=tunable,
        max_n=pick(None, None, 2 * n) if tunable else None,
        polar=polar,
        offset_binary=uniform() < 0.15,
        lanes=1 if method == "notch" else pick(1, 1, 1, 1, 1, 1, 2, 4, 8),
        **widths,
    )
    try:
        stage_for(design, options)
    except ValueError:  # Take the design that the refusal recommends.
        design = nearest_in_blocks(design, options)
    return Core(design, **asdict(options))


def _possible_fit(sampling: Sampling, window: int, reject: tuple[int, ...]) -> dict[str, Any]:
    """These settings of least squares, with fewer zeros if they fail or amplify noise tenfold."""
    while reject:
        with contextlib.suppress(ValueError):
            if least_squares(sampling, window, reject).noise_gain() < 10:
                break
        reject = reject[:-1]
    return {"window": window, "reject": reject}


def model_error(core: Core, manifest: dict[str, Any], seed: int) -> float:
    """The model's largest error on a tone, noise and full-scale signs, over the stated limit."""
    rng, design, model = np.random.default_rng(seed), core.realised, core.model()
    top, count = 2 ** (core.adc_bits - 1), max(_SAMPLES // 3, 2 * design.decimate)
    factors = np.ones(core.channels, dtype=complex)
    # Silence lets a commit take effect. After it, a sync makes the next sample k = 0 at any ratio.
    period = math.lcm(design.sampling.n, design.decimate)
    table_samples = core._chain.filter.table_clocks * core.lanes
    silence = period * math.ceil((2 * max(design.sampling.n, table_samples) + 200) / period)
    if core.tunable:
        gains, phases = rng.uniform(0, 1, core.channels), rng.uniform(-180, 180, core.channels)
        factors, ratio = gains * np.exp(1j * np.radians(phases)), None
        if core.sync and design.method == "two-sample" and core.lanes == 1:
            ratio = _other_ratio(core, rng, manifest["max_n"])
        model.commit(tune(core, gain=gains.tolist(), phase_deg=phases.tolist(), ratio=ratio))
        design = replace(design, sampling=Sampling(*ratio, 100e6)) if ratio else design

    carrier = design.sampling.carrier(np.arange(count))[:, None]
    shape = count, core.channels
    x = np.concatenate(
        [
            np.rint((top - 1) * np.real(carrier * np.exp(2j * np.pi * rng.random(core.channels)))),
            rng.integers(-top, top, shape),
            rng.choice([-top, top - 1], shape),
        ]
    )
    first_pulse = core.lanes if core.sync else 0  # The samples of one more clock.
    lead = np.zeros((silence + first_pulse, core.channels))
    given = np.concatenate([lead, x]).squeeze() + core._chain.options.adc_zero
    if core.sync:  # One pulse out of step, and then one in step at the end of every period.
        in_step = math.lcm(design.sampling.n, design.decimate)
        k = np.arange(len(given)) - len(lead)
        out = model.process(given, sync=(k >= -1) & ((k + 1) % in_step == 0))
    else:
        out = model.process(given)

    wanted = factors * np.column_stack([design.downconvert(column) for column in x.T])
    step = 2.0**-core.out_frac_bits
    room = 2 ** (core.out_bits - 1) * step
    envelope = out.envelope.reshape(-1, core.channels)[-len(wanted) :]
    errors = [
        np.abs(part(envelope) - np.clip(part(wanted), -room, room - step)).max()
        for part in (np.real, np.imag)
    ]
    # The limits of the fixed-point chapter. An output coarser than the default adds half a step.
    sine = abs(math.sin(design.sampling.delta))
    limit = (1 if sine >= 0.6 else 1.2 / sine) + step / 2 * (core.out_frac_bits < 6)
    return max(max(errors) / limit, _polar_error(out, manifest) / 1.5 if core.polar else 0)


def _other_ratio(core: Core, rng: np.random.Generator, max_n: int) -> tuple[int, int] | None:
    """A ratio near 1/4 that `tune` takes without a warning, if one of a few tries is."""
    for n in rng.integers(4, max(max_n, 4) + 1, 3).tolist():
        m = min((m for m in range(1, n) if math.gcd(m, n) == 1), key=lambda m: abs(4 * m - n))
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            try:
                tune(core, ratio=(m, n))
            except (ValueError, UserWarning):
                continue
        return m, n
    return None


def _polar_error(out: Output, manifest: dict[str, Any]) -> float:
    """In counts, along the phasor or across it, against the core's own I and Q."""
    assert out.amplitude is not None and out.phase is not None
    amplitude: NDArray[Any] = out.amplitude / 2.0 ** manifest["amplitude_frac_bits"]
    turn = np.exp(1j * np.pi * out.phase / 2.0 ** (manifest["phase_bits"] - 1))
    along = amplitude - np.abs(out.envelope)
    across = np.abs(out.envelope) * np.angle(out.envelope * turn.conj())
    return float(max(np.abs(along).max(), np.abs(across).max()))


def convert(core: Core, folder: str, wrapper: str | None) -> Path:
    """What `ddc_hdl.convert` writes, but with shorter vectors."""
    trace = predict(core._chain, standard_stimulus(core._chain, _PATTERN_SAMPLES))
    for name, text in render(core, "ddc", trace, wrapper).items():
        Path(folder, name).write_text(text, "ascii")
    return Path(folder, "ddc.json")


def check(seed: int) -> dict[str, Any]:
    """All checks on one core. `failures` says what went wrong, and is empty if nothing did."""
    result: dict[str, Any] = {"seed": seed, "failures": []}
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", UserWarning)  # Poor ratios and narrow outputs are meant.
        try:
            core = draw(seed)
            path = convert(core, folder, wrapper="axi-stream" if seed % 10 == 9 else None)
            manifest = json.loads(path.read_text())
            result |= {"command": manifest["command"], "has": _features(manifest)}
            result["error"] = model_error(core, manifest, seed)
            verdict, start = verify(path), time.process_time()
            proof = prove(path)
        except MissingToolError:
            raise
        except Exception as error:  # A crash is a finding like any other.
            return result | {"failures": [f"{type(error).__name__}: {error}"]}
    result |= {"clocks": verdict.clocks, "proof_seconds": time.process_time() - start}
    if not result["error"] <= 1:
        result["failures"].append(f"the model's error is {result['error']:.3g} times its limit")
    if not verdict.passed:
        result["failures"].append(f"{verdict.simulator}: {verdict.message}")
    for name, finding in proof.properties.items():
        if finding.verdict != "proved":
            result["failures"].append(f"{name} {finding.verdict}: {finding.message}")
    return result


def _features(manifest: dict[str, Any]) -> list[str]:
    design = manifest["design"]
    present = {key: manifest[key] for key in ("sync", "tunable", "polar", "saturates", "wrapper")}
    present |= {"offset_binary": manifest["offset_binary"], "lanes": manifest["lanes"] > 1}
    present |= {"lowpass": design["lowpass"], "decimate": design["decimate"] > 1}
    present |= {"channels": manifest["channels"] > 1, "short": manifest["pipeline"] == "short"}
    present |= {design["method"]: True, design["dc"]: design["dc"]}
    return [feature for feature, there in present.items() if there]


def summary(results: list[dict[str, Any]]) -> dict[str, Any]:
    """What data/sweep.json holds, for results with no failure."""
    seconds = [result["proof_seconds"] for result in results]
    features = Counter(feature for result in results for feature in result["has"])
    return {
        "designs": len(results),
        "proved": len(seconds),
        "simulated_clocks": sum(result["clocks"] for result in results),
        "largest_error_over_limit": round(max(result["error"] for result in results), 3),
        "proof_cpu_seconds": {
            "median": round(float(np.median(seconds)), 2),
            "most": round(max(seconds), 1),
        },
        "designs_with": dict(sorted(features.items())),
    }


def _fingerprint() -> str:
    """It changes with any code that a result depends on."""
    files = [file for top in ("ddc_core", "hdl") for file in sorted((ROOT / top).rglob("*.py"))]
    return hashlib.sha256(
        b"".join(file.read_bytes() for file in (*files, Path(__file__)))
    ).hexdigest()


def _kept(log: Path, code: str) -> dict[int, dict[str, Any]]:
    """The earlier results of this code. A line that was cut short is left out."""
    lines = log.read_text("utf-8").splitlines() if log.exists() else []
    entries = (json.loads(line) for line in lines if line.endswith(f'"code": "{code}"}}'))
    return {entry["seed"]: entry for entry in entries}


def _report(result: dict[str, Any]) -> str:
    lines = [f"FAIL seed {result['seed']}", *result["failures"]]
    lines += [f"The core:  {result['command']}"] if "command" in result else []
    return "\n  ".join([*lines, f"Repeat it: python -m benchmarks.sweep --seed {result['seed']}"])


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweep", description=__doc__)
    parser.add_argument("--designs", type=int, default=DESIGNS, help="how many seeds, from 0 up")
    parser.add_argument("--seed", type=int, help="check this one core afresh, and keep nothing")
    parser.add_argument(
        "--log", type=Path, default=ROOT / "_build" / "sweep.jsonl", help="results so far"
    )
    args = parser.parse_args(argv)
    try:
        if args.seed is None:
            return _run(args.designs, args.log)
        result = check(args.seed)
    except MissingToolError as error:
        parser.exit(2, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, "Stopped. The same command goes on from here.\n")
    print(_report(result) if result["failures"] else f"PASS {result['command']}")
    return 1 if result["failures"] else 0


def _run(designs: int, log: Path) -> int:
    code = _fingerprint()
    results = {seed: result for seed, result in _kept(log, code).items() if seed < designs}
    for result in results.values():
        if result["failures"]:
            print(_report(result))
    log.parent.mkdir(parents=True, exist_ok=True)
    left, pause = [s for s in range(designs) if s not in results], 0.2 if os.isatty(2) else 30
    with log.open("a", encoding="utf-8") as file:
        for seed in tqdm(left, unit="core", initial=len(results), total=designs, mininterval=pause):
            results[seed] = check(seed)
            print("\n" + json.dumps(results[seed] | {"code": code}), end="", file=file, flush=True)
            if results[seed]["failures"]:
                tqdm.write(_report(results[seed]))
                sys.stdout.flush()
    failed = sum(bool(result["failures"]) for result in results.values())
    print(
        f"{designs - failed} of {designs} cores follow the chain, match the model and are proved."
    )
    if designs == DESIGNS and not failed:
        with written_whole(ROOT / "data" / "sweep.json") as (part,):
            part.write_text(json.dumps(summary([*results.values()]), indent=2) + "\n", "utf-8")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
