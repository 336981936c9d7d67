// The first page's illustration. The curve comes from flowfix_lite; the animation is only a picture.
(() => {
  const root = document.getElementById("flowfix-demo");
  if (!root) return;
  const curve = JSON.parse(root.dataset.curve);
  const { N } = curve;
  const SIZE = 640;
  const FITNESS = 1.3;
  const EVENTS_PER_TICK = 6;
  const TICKS_PER_HALF_PERIOD = 120;

  root.innerHTML = `
    <div class="panels">
      <canvas width="${SIZE}" height="${SIZE}" role="img"
        aria-label="A mutant spreading through a stirred population"></canvas>
      <canvas width="${SIZE}" height="${SIZE}" role="img"
        aria-label="The chance of taking over, rising with the interaction radius"></canvas>
    </div>
    <label>Interaction radius <input type="range" min="0" max="${curve.R.length - 1}"
      value="${curve.start}" autocomplete="off"></label>
    <button type="button" class="btn btn-sm btn-primary"></button>
    <output></output>`;
  const [tank, chart] = [...root.querySelectorAll("canvas")].map((c) => c.getContext("2d"));
  const [slider, button, readout] = ["input", "button", "output"].map((s) => root.querySelector(s));
  const wrapped = (gap) => gap - Math.round(gap);
  const mutants = (types) => types.reduce((sum, type) => sum + type, 0);

  const [x, y] = [0, 1].map(() => Array.from({ length: N }, Math.random));
  let types, founder, phase;
  let ticks = 0;
  let rest = 0;

  function found() {
    founder = Math.floor(Math.random() * N);
    types = x.map((_, i) => Number(i === founder));
  }

  function neighbours(i) {
    const R = curve.R[slider.value];
    const near = [];
    for (let j = 0; j < N; j++) {
      if (j !== i && wrapped(x[j] - x[i]) ** 2 + wrapped(y[j] - y[i]) ** 2 <= R * R) near.push(j);
    }
    return near;
  }

  function tick() {
    if (ticks % TICKS_PER_HALF_PERIOD === 0) phase = Math.random();
    const [along, across] = Math.floor(ticks++ / TICKS_PER_HALF_PERIOD) % 2 ? [y, x] : [x, y];
    for (let i = 0; i < N; i++) {
      const speed = 1.4 * Math.sin(2 * Math.PI * (across[i] + phase));
      along[i] = (along[i] + speed / (2 * TICKS_PER_HALF_PERIOD) + 1) % 1;
    }
    if (mutants(types) === N) {
      if (++rest % 90 === 0) found();
      return;
    }
    for (let event = 0; event < EVENTS_PER_TICK; event++) {
      const dead = Math.floor(Math.random() * N);
      const rivals = neighbours(dead).map((j) => types[j]);
      const count = mutants(rivals);
      const total = FITNESS * count + rivals.length - count;
      if (total) types[dead] = Number(Math.random() * total < FITNESS * count);
    }
    if (!mutants(types)) found();
  }

  function disc(context, cx, cy, radius, colour) {
    context.fillStyle = colour;
    context.beginPath();
    context.arc(cx, cy, radius, 0, 2 * Math.PI);
    context.fill();
  }

  function line(context, points, colour, width, dashes = []) {
    Object.assign(context, { strokeStyle: colour, lineWidth: width }).setLineDash(dashes);
    context.beginPath();
    points.forEach((point) => context.lineTo(...point));
    context.stroke();
  }

  function write(context, text, tx, ty, textAlign, fillStyle = "#222") {
    Object.assign(context, { font: "26px sans-serif", textAlign, fillStyle }).fillText(text, tx, ty);
  }

  function drawTank() {
    tank.clearRect(0, 0, SIZE, SIZE);
    for (const dx of [-1, 0, 1]) {
      for (const dy of [-1, 0, 1]) {
        const centre = [(x[founder] + dx) * SIZE, (y[founder] + dy) * SIZE];
        disc(tank, ...centre, curve.R[slider.value] * SIZE, "#56b4e933");
      }
    }
    types.forEach((type, i) => {
      disc(tank, x[i] * SIZE, y[i] * SIZE, type ? 11 : 7, type ? "#d55e00" : "#0072b2");
    });
    tank.fillStyle = "#ffffffd0";
    tank.fillRect(0, 0, 270, 44);
    write(tank, `${mutants(types)} of ${N} mutant`, 12, 31, "left");
  }

  function drawChart() {
    const at = Number(slider.value);
    const [left, right, top, bottom] = [75, SIZE - 25, 90, SIZE - 85];
    const px = (R) => left + ((right - left) * Math.log(R / curve.R[0])) / Math.log(curve.R.at(-1) / curve.R[0]);
    const py = (phi) => bottom - ((bottom - top) * phi) / (1.1 * curve.complete);
    const level = (phi) => [[left, py(phi)], [right, py(phi)]];
    chart.clearRect(0, 0, SIZE, SIZE);
    line(chart, [[left, top], [left, bottom], [right, bottom]], "#222", 2);
    line(chart, level(curve.complete), "#9c65af", 7);
    line(chart, level(1 / N), "#777", 3, [3, 7]);
    line(chart, curve.R.map((R, i) => [px(R), py(curve.phi[i])]), "#000", 3);
    disc(chart, px(curve.R[at]), py(curve.phi[at]), 12, "#d55e00");
    for (let percent = 0; percent < 110 * curve.complete; percent++) {
      write(chart, `${percent}%`, left - 10, py(percent / 100) + 9, "right");
    }
    for (const R of [0.02, 0.05, 0.1, 0.2, 0.5]) write(chart, R, px(R), bottom + 32, "center");
    write(chart, "Chance of taking over, in a fast flow", 20, 45, "left");
    write(chart, "interaction radius", (left + right) / 2, SIZE - 16, "center");
    write(chart, "textbook: well mixed", left + 12, py(curve.complete) - 14, "left", "#7b3294");
    write(chart, "neutral drift", right, py(1 / N) - 12, "right", "#666");
    const whose = at === curve.start ? " (the paper's)" : "";
    readout.value = slider.ariaValueText =
      `Radius ${curve.R[at].toPrecision(2)}${whose}: ${curve.degree[at].toFixed(1)} neighbours ` +
      `on average, and a ${(100 * curve.phi[at]).toFixed(1)}% chance of taking over.`;
  }

  let playing = !matchMedia("(prefers-reduced-motion: reduce)").matches;
  const label = () => (button.textContent = playing ? "Pause" : "Play");
  button.onclick = () => {
    playing = !playing;
    label();
  };
  slider.oninput = () => {
    drawChart();
    drawTank();
  };
  found();
  label();
  slider.oninput();
  setInterval(() => {
    if (!playing || document.hidden) return;
    tick();
    drawTank();
  }, 1000 / 60);
})();
