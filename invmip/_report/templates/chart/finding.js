// Finding products, orders and jobs, and following a product.

let followed = null, finds = [], current = -1;

const searchText = () => control("find").value.trim().toLowerCase();
const matches = name => name.toLowerCase().includes(searchText());
const namesOfProduct = product => [plan.names[product], plan.descriptions[product], plan.tools[product]];

// What the text names. A whole name comes first, and then products, and orders and runs by time.
function findAll() {
  if (!searchText()) return [];
  const found = [];
  const add = (names, find) => {
    if (names.some(matches)) found.push({ ...find, isWhole: names.some(name => name.toLowerCase() === searchText()) });
  };
  for (const { product, orders, batches } of products) {
    add(namesOfProduct(product), { product, start: -1, text: `Product ${plan.names[product]}` });
    for (const [due, order, customer] of orders) {
      const text = `Order ${[order, customer].filter(Boolean).join(", ")}: ${plan.names[product]}, due ${moment(due)}`;
      add([order, customer], { product, start: due, end: due, text });
    }
    for (const batch of batches) {
      const text = `${batchTitle(batch)}: ${plan.names[product]} on ${batch.machine}, from ${moment(batch.start)}`;
      add([batch.name, ...batch.jobs], { product, batch, start: batch.start, end: batch.end, text });
    }
  }
  return found.sort((a, b) => b.isWhole - a.isWhole || a.start - b.start);
}

function filter() {
  const isSearched = Boolean(searchText()), onlyTroubled = control("troubled").checked;
  const withFinds = new Set(finds.map(find => find.product)), batches = new Set(finds.map(find => find.batch));
  const asWhole = new Set(finds.filter(find => !find.batch).map(find => find.product)), shown = new Set();
  for (const { curve, node, button } of productRows) {
    const isTroubled = curve.late.length > 0 || Boolean(curve.fault);
    const isWanted = (!isSearched || withFinds.has(curve.product)) && (!onlyTroubled || isTroubled);
    node.hidden = !isWanted && curve.product !== followed;
    node.classList.toggle("followed", curve.product === followed);
    button.setAttribute("aria-pressed", curve.product === followed);
    if (!node.hidden) shown.add(curve.product);
  }
  // The fewer rows there are, the taller they get.
  const height = Math.round(Math.min(Math.max(440 / shown.size, 46), 110));
  for (const row of productRows) row.resize(row.curve.product === followed ? 110 : height);
  view.isFaded = (product, batch) => {
    if (followed !== null) return product !== followed;
    if (!isSearched && !onlyTroubled) return false;
    return !shown.has(product) || (isSearched && Boolean(batch) && !asWhole.has(product) && !batches.has(batch));
  };
  view.found = finds[current] ?? null;
  part(".found").textContent = view.found ? view.found.text + placeAmongFinds() : "";
  part(".nothing").hidden = shown.size > 0 || !(isSearched || onlyTroubled);
  chart.style.setProperty("--head", `${part(".head").offsetHeight}px`);
  redraw();
}

function placeAmongFinds() {
  return finds.length > 1 ? ` (${amount(current + 1)} of ${amount(finds.length)}; Enter for the next)` : "";
}

// Brings a find into sight: its time in the middle, its lane, and its product's stock.
function goTo(index) {
  current = index;
  const { product, batch, start, end } = finds[index];
  followed = product;
  if (start >= 0) {
    const length = batch ? Math.min(Math.max(lengthInSight(), 2 * (end - start)), 12 * (end - start)) : lengthInSight();
    show((start + end - length) / 2, length);
  }
  filter();
  const lane = batch && rows.find(row => row.machine?.name === batch.machine);
  if (lane && !part(".head .lanes")) lane.node.scrollIntoView({ block: "nearest" });
}

// Following the same product again lets it go. The style sheet keeps its stock in sight.
function follow(product) {
  followed = product === followed ? null : product;
  current = -1;
  filter();
}

function search() {
  followed = null;
  current = -1;
  finds = findAll();
  const [first] = finds;
  if (first && first.start >= 0 && (first.isWhole || finds.length === 1)) goTo(0);
  else filter();
}

for (const { name, curve } of productRows) name.addEventListener("click", () => follow(curve.product));
for (const name of ["find", "troubled"]) control(name).addEventListener("input", search);
control("find").addEventListener("keydown", event => {
  if (event.key !== "Enter" || !finds.length) return;
  goTo(event.shiftKey ? (Math.max(current, 0) + finds.length - 1) % finds.length : (current + 1) % finds.length);
});
const troubles = [late.length && "late", products.some(curve => curve.fault) && "clashing"].filter(Boolean);
part(".tools label").hidden = !troubles.length;
part(".tools label span").textContent = `Only ${troubles.join(" or ")}`;
search();
