// A track is a list of marks [minute, x, y, state], and its actor moves in a straight line from each to the next.
function playback(root, recording) {
  const SHAPES = {
    circle: "M-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0",
    dot: "M-3.4 0a3.4 3.4 0 1 0 6.8 0a3.4 3.4 0 1 0-6.8 0",
    speck: "M-2.3-2.3h4.6v4.6h-4.6z",
    ring: "M-8.5 0a8.5 8.5 0 1 0 17 0a8.5 8.5 0 1 0-17 0",
    triangle: "M0-8.5L8 6H-8z",
    square: "M-5.5-5.5h11v11h-11z",
    diamond: "M0-8L8 0 0 8-8 0z",
    frame: "M-8-8h16v16h-16z",
    cross: "M-5-5L5 5M-5 5L5-5",
    plus: "M-7 0H7M0-7V7",
  };
  const OUTLINED = ["ring", "frame", "cross", "plus"], GOLDEN_ANGLE = 2.39996;
  const [stage, legend, slider, button, clock] = [".stage", ".legend", "input", "button", "output"].map(each => root.querySelector(each));

  const set = (element, attributes) => Object.entries(attributes).forEach(pair => element.setAttribute(...pair));
  function add(parent, tag, attributes = {}) {
    const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    set(element, attributes);
    return element;
  }
  const look = ([, colour, shape]) => OUTLINED.includes(shape)
    ? {d: SHAPES[shape], fill: "transparent", stroke: colour, "stroke-width": shape == "frame" ? 1.5 : 2.5}
    : {d: SHAPES[shape], fill: colour, stroke: "white", "stroke-width": 0.8};
  function entry(state) {
    const item = legend.appendChild(document.createElement("li"));
    add(add(item, "svg", {viewBox: "-10 -10 20 20"}), "path", look(state));
    item.append(state[0]);
    return item.appendChild(document.createElement("b"));
  }

  stage.style.aspectRatio = recording.size.join("/");
  const [ground, cast] = [0, 1].map(() => add(stage, "svg", {viewBox: `0 0 ${recording.size.join(" ")}`}));
  add(ground, "path", {d: recording.roads, stroke: "#bcc2ca", "stroke-width": recording.roads.length > 9000 ? 0.7 : 1.5, "vector-effect": "non-scaling-stroke"});
  add(ground, "path", {class: "zones", d: recording.zones, stroke: "#bcc2ca", "stroke-width": recording.zones.length > 900 ? 3 : 8, "stroke-linecap": "round", "vector-effect": "non-scaling-stroke"});
  const counters = recording.states.map((state, number) => recording.tracks.some(marks => marks.some(mark => mark[3] == number)) && entry(state));
  const actors = recording.tracks.map(marks => ({marks, element: add(cast, "path", {class: "actor"}), state: null}));
  const landmarks = recording.landmarks.flatMap(([state, places]) => {
    entry(state);
    return places.map(([name, x, y]) => {
      const element = add(cast, "path", look(state));
      add(element, "title").textContent = name;
      return {element, x, y};
    });
  });

  function show() {
    if (!stage.clientWidth || !stage.clientHeight) return;  // As in a notebook's folded cell.
    const now = Number(slider.value), counts = recording.states.map(() => 0), crowds = new Map();
    // Symbols keep their size on the screen, a little smaller on a phone.
    const unit = Math.max(recording.size[0] / stage.clientWidth, recording.size[1] / stage.clientHeight) * (stage.clientWidth < 500 ? 0.75 : 1);
    const place = (element, x, y) => element.setAttribute("transform", `translate(${x} ${y}) scale(${unit})`);
    landmarks.forEach(({element, x, y}) => place(element, x, y));
    for (const actor of actors) {
      const {marks, element} = actor, at = Math.max(marks.findLastIndex(mark => mark[0] <= now), 0);
      const [minute, x, y, state] = marks[at], next = marks[at + 1];
      if (state !== actor.state) set(element, state < 0 ? {d: ""} : look(recording.states[state]));
      actor.state = state;
      if (state < 0) continue;
      counts[state]++;
      const share = next && now > minute ? (now - minute) / (next[0] - minute) : 0;
      const [east, south] = share ? [x + share * (next[1] - x), y + share * (next[2] - y)] : [x, y];
      // Those in one spot stand in a spiral, so that each can be seen.
      const shape = recording.states[state][2], isSmall = ["dot", "speck"].includes(shape);
      const spot = `${Math.round(east)} ${Math.round(south)} ${isSmall}`;
      const rank = OUTLINED.includes(shape) ? 0 : crowds.get(spot) ?? 0;
      if (!OUTLINED.includes(shape)) crowds.set(spot, rank + 1);
      const away = unit * Math.sqrt(rank) * (isSmall ? 3.2 : 8);
      place(element, east + away * Math.cos(GOLDEN_ANGLE * rank), south + away * Math.sin(GOLDEN_ANGLE * rank));
    }
    counters.forEach((counter, state) => counter && (counter.textContent = counts[state]));
    clock.textContent = `${Math.floor(now / 60)}:${String(Math.floor(now % 60)).padStart(2, "0")}`;
  }

  let frame = null;
  function pause() {
    cancelAnimationFrame(frame);
    [frame, button.textContent] = [null, "Play"];
  }
  function play() {
    // Slow enough to follow one trip, and a day then takes three minutes.
    const minutesASecond = Math.min(8, recording.minutes / 20);
    const from = Number(slider.value) < recording.minutes ? Number(slider.value) : 0, started = performance.now();
    button.textContent = "Pause";
    (function step() {
      slider.value = from + minutesASecond * (performance.now() - started) / 1000;
      show();
      Number(slider.value) < recording.minutes ? frame = requestAnimationFrame(step) : pause();
    })();
  }
  slider.max = recording.minutes;
  slider.addEventListener("input", () => { pause(); show(); });
  button.addEventListener("click", () => frame === null ? play() : pause());
  new ResizeObserver(show).observe(stage);
}
