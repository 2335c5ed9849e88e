// Draws the explorer. Its numbers come from EXPLORER_DATA, which book/_ext/explorer.py writes.
(() => {
  "use strict";
  const { floor_db: FLOOR, colors, ratios } = EXPLORER_DATA;
  const CEILING = 20; // dB. A curve that goes higher raises it.
  const part = (name) => document.getElementById(`explorer-${name}`);
  const [slider, picker, method, dc, lowpass] = ["ratio", "pick", "method", "dc", "lowpass"].map(part);

  const fixed = (value, digits) => value.toFixed(digits).replace("-", "−");
  const signed = (value, digits) => (value > 0 ? "+" : "") + fixed(value, digits);
  const shortName = (harmonic) => ({ "-1": "image", 0: "DC" })[harmonic] ?? signed(harmonic, 0);
  const longName = (harmonic) =>
    ({ "-1": "Image", 0: "DC spur" })[harmonic] ?? `Harmonic ${signed(harmonic, 0)}`;

  // The design and its low-pass in a row: gains in dB, phases and delays add.
  function chain(ratio) {
    const design = ratio.designs[`${method.value} ${dc.value}`];
    const low = ratio.lowpasses[lowpass.value];
    if (!low) return design;
    const sum = (key) => design[key].map((value, j) => (value === null ? null : value + low[key][j]));
    return {
      ...design,
      ...design.with_lowpass[lowpass.value],
      curve_tenths_db: sum("curve_tenths_db"),
      phase_deg: sum("phase_deg").map((x) => (x === null ? null : ((x + 540) % 360) - 180)),
      spurs_db: sum("spurs_db"),
      delay_samples: design.delay_samples + low.delay_samples,
      poles: [...design.poles, ...low.poles],
    };
  }

  // Empties a plot and draws its axes. One unit is one pixel, so labels keep their size on a phone.
  function axes(name, { xs, ys, xLabel, yLabel, top = 12, square = false }) {
    const plot = part(name);
    const { width, height } = plot.getBoundingClientRect();
    const left = 58;
    let [right, bottom] = [width - 20, height - 42];
    if (square) {
      const side = Math.min(right - left, bottom - top);
      [right, bottom] = [left + side, top + side];
    }
    const scale = (ticks, from, to) => (value) => {
      const pad = square ? 0.2 : 0;
      return from + ((value - ticks[0] + pad) / (ticks.at(-1) - ticks[0] + 2 * pad)) * (to - from);
    };
    const [x, y] = [scale(xs, left, right), scale(ys, bottom, top)];
    function add(tag, attributes, text = "") {
      const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
      for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
      node.textContent = text;
      plot.append(node);
    }
    plot.replaceChildren();
    const label = (value) => String(value).replace("-", "−");
    for (const tick of ys) {
      add("path", { class: "grid", d: `M${left},${y(tick)}H${right}` });
      add("text", { class: "end", x: left - 6, y: y(tick) + 4 }, label(tick));
    }
    for (const tick of xs) {
      add("path", { class: "grid", d: `M${x(tick)},${top}V${bottom}` });
      add("text", { x: x(tick), y: bottom + 19 }, label(tick));
    }
    add("text", { x: (left + right) / 2, y: bottom + 37 }, xLabel);
    add("text", { transform: `translate(12,${(top + bottom) / 2}) rotate(-90)` }, yLabel);

    // Values spread evenly over the x axis. The line breaks at a null, and at a `jump` or more.
    function curve(id, values, jump = Infinity) {
      const steps = values.map((value, j) => {
        if (value === null) return "";
        const joined = j > 0 && values[j - 1] !== null && Math.abs(value - values[j - 1]) < jump;
        return `${joined ? "L" : "M"}${left + (j / (values.length - 1)) * (right - left)},${y(value)}`;
      });
      add("path", { id: `explorer-${id}`, class: "curve", d: steps.join("") });
    }
    return { x, y, add, curve, top, bottom };
  }

  const FREQUENCIES = { xs: [-0.5, -0.25, 0, 0.25, 0.5], xLabel: "Baseband frequency ÷ sample rate" };
  const ticks = (from, to, step) =>
    Array.from({ length: Math.ceil((to - from) / step) + 1 }, (_, j) => from + j * step);

  function drawPhase(design) {
    const { curve } = axes("phase", { ...FREQUENCIES, ys: ticks(-180, 180, 90), yLabel: "Phase (°)" });
    curve("phase-curve", design.phase_deg, 150);
  }

  function drawStep({ step_percent: step }) {
    const highest = Math.max(150, ...step);
    const { curve } = axes("step", {
      xs: ticks(-20, step.length - 1, 20),
      ys: ticks(0, highest, 50 * Math.ceil(highest / 250)),
      xLabel: "Samples since switch-on",
      yLabel: "Amplitude read (%)",
    });
    curve("step-curve", [...Array(20).fill(0), ...step]);
  }

  function drawRoots(design) {
    const unit = [-1, 0, 1];
    const labels = { xLabel: "Real part of z", yLabel: "Imaginary part of z" };
    const { x, y, add } = axes("roots", { xs: unit, ys: unit, square: true, ...labels });
    add("circle", { class: "unit", cx: x(0), cy: y(0), r: x(1) - x(0) });
    add("circle", { class: "spur", cx: x(1), cy: y(0), r: 3 });
    for (const [re, im] of design.zeros) add("circle", { class: "zero", cx: x(re), cy: y(im), r: 5 });
    for (const [re, im] of design.poles) {
      add("path", { class: "pole", d: `M${x(re) - 4},${y(im) - 4}l8,8m-8,0l8,-8` });
    }
  }

  function drawGain(ratio, design) {
    const gains = design.curve_tenths_db.map((tenths) => Math.max(tenths / 10, FLOOR));
    const ys = ticks(FLOOR, Math.max(CEILING, ...gains), 20);
    const { x, y, add, curve, top, bottom } = axes("plot", { ...FREQUENCIES, ys, yLabel: "Gain (dB)", top: 48 });
    curve("curve", gains);

    const taken = [-Infinity, -Infinity, -Infinity]; // How far each row of labels is filled.
    const spurs = ratio.spurs.map((spur, j) => ({ ...spur, gain: design.spurs_db[j] ?? FLOOR }));
    for (const spur of spurs.sort((a, b) => a.frequency - b.frequency)) {
      const [at, name] = [x(spur.frequency), shortName(spur.harmonic)];
      const half = 4 * name.length + 2;
      const free = taken.findIndex((edge) => edge <= at - half);
      const row = free < 0 ? taken.indexOf(Math.min(...taken)) : free;
      const middle = Math.max(at, taken[row] + half);
      taken[row] = middle + half;
      add("path", { class: "mark", d: `M${at},${top}V${bottom}` });
      add("text", { x: middle, y: top - 9 - 13 * row }, name);
      add("circle", { class: "spur", cx: at, cy: y(Math.max(spur.gain, FLOOR)), r: 4 });
    }
  }

  function fillTable(ratio, design) {
    part("spurs").replaceChildren();
    ratio.spurs.forEach(({ harmonic, frequency }, j) => {
      const row = part("spurs").insertRow();
      const gain = design.spurs_db[j];
      for (const text of [
        longName(harmonic),
        frequency === 0 ? "the signal" : signed(frequency, 3),
        gain === null ? "removed" : `${signed(gain, 1)} dB`,
      ]) {
        row.insertCell().textContent = text;
      }
    });
  }

  function update() {
    const ratio = ratios[slider.value];
    const design = chain(ratio);
    part("app").style.setProperty("--filter", colors[design.method]);
    picker.value = ratio.ratio;
    slider.setAttribute("aria-valuetext", ratio.ratio);
    part("noise").textContent = `${signed(design.noise_gain_db, 2)} dB`;
    part("delay").textContent = `${fixed(design.delay_samples, 2)} samples`;
    part("harmonic").textContent = `no. ${ratio.harmonic_on_signal}`;
    const low = lowpass.value === "none" ? "" : ` --fs ${lowpass.value}MHz --lowpass 1MHz`;
    part("command").textContent =
      `ddc analyze --ratio ${ratio.ratio} ${design.flags} --dc ${dc.value}${low}`;
    drawGain(ratio, design);
    drawPhase(design);
    drawStep(design);
    drawRoots(design);
    fillTable(ratio, design);
  }

  function choose(name) {
    slider.value = ratios.findIndex(({ ratio }) => ratio === name);
    update();
  }

  const denominator = (name) => Number(name.split("/")[1]);
  const names = ratios.map(({ ratio }) => ratio).sort((a, b) => denominator(a) - denominator(b));
  picker.append(...names.map((name) => new Option(name)));
  slider.max = ratios.length - 1;
  picker.addEventListener("input", () => choose(picker.value));
  for (const control of [slider, method, dc, lowpass]) control.addEventListener("input", update);
  part("app").hidden = false;
  choose("4/17");
  new ResizeObserver(update).observe(part("plot"));
})();
