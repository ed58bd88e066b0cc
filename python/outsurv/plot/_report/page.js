// Labels reach the page through textContent and Vega's signals only, so they stay text.
(async () => {
  const byId = (id) => document.getElementById(id);
  const bytes = Uint8Array.from(atob(byId("data").textContent), (c) => c.charCodeAt(0));
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const data = await new Response(unpacked).json();
  const select = byId("population");
  let views = [];
  let drawnWidth = 0;

  function tableRow(cells, tag) {
    const row = document.createElement("tr");
    for (const text of cells) row.appendChild(document.createElement(tag)).textContent = text;
    return row;
  }

  async function draw({ name, aspect, spec }) {
    const params = [
      { name: "chosen", value: data.names[select.selectedIndex] },
      { name: "peers", value: data.peers[select.selectedIndex] },
    ];
    const sized = { ...spec, params };
    if (aspect) {
      sized.width = byId(name).clientWidth - 2;
      sized.height = Math.max(Math.round(sized.width * aspect), name === "world" ? 0 : 240);
      sized.autosize = { type: "fit-x", contains: "padding" };
    }
    return (await vegaEmbed(byId(name), sized, { actions: false, renderer: "svg" })).view;
  }

  async function fitToPage() {
    const width = document.querySelector("main").clientWidth;
    if (width === drawnWidth) return;
    drawnWidth = width;
    views.forEach((view) => view.finalize());
    views = await Promise.all(data.figures.map(draw));
  }

  async function showChoice() {
    const index = select.selectedIndex;
    byId("finding").textContent = data.findings[index];
    const rows = document.createDocumentFragment();
    for (const cells of data.table.rows[index]) rows.append(tableRow(cells, "td"));
    byId("table").tBodies[0].replaceChildren(rows);
    for (const row of document.querySelectorAll("#ranking tbody tr")) {
      row.classList.toggle("chosen", Number(row.dataset.series) === index);
    }
    for (const view of views) view.signal("chosen", data.names[index]).signal("peers", data.peers[index]);
    await Promise.all(views.map((view) => view.resize().runAsync()));
    document.body.dataset.shown = index;
  }

  byId("table").tHead.append(tableRow(data.table.header, "th"));
  // The byte order mark makes Excel read the file as UTF-8.
  byId("download").href = URL.createObjectURL(new Blob(["\ufeff", data.csv], { type: "text/csv" }));
  await fitToPage();
  await showChoice();

  // One change at a time, so that a redraw cannot overtake a choice.
  let queue = Promise.resolve();
  select.addEventListener("change", () => (queue = queue.then(showChoice)));
  window.addEventListener("resize", () => (queue = queue.then(fitToPage)));
})();
