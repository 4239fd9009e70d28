// The page around the chart: choosing among the dispatch lists, and printing.

const lists = document.getElementById("dispatch");

function chooseLists() {
  const machine = lists.querySelector("[name=machine]").value, periods = lists.querySelector("[name=period]");
  const period = periods.value, setters = document.getElementById("setters");
  const articles = [...lists.querySelectorAll("article")];
  for (const article of articles) {
    const isInPeriod = !period || article === setters || article.dataset.period === period;
    article.hidden = !isInPeriod || (machine !== "" && article.dataset.machine !== machine);
  }
  if (setters) {
    const changeovers = [...setters.querySelectorAll("[data-periods]")];
    for (const row of changeovers) row.hidden = period !== "" && !row.dataset.periods.split(" ").includes(period);
    setters.querySelector(".idle").hidden = changeovers.some(row => !row.hidden);
    setters.querySelector("output").textContent = period && ` · ${periods.selectedOptions[0].textContent}`;
  }
  lists.classList.toggle("one-period", period !== "");
  document.getElementById("no-list").hidden = articles.some(article => !article.hidden);
  document.getElementById("only-dispatch").checked = machine !== "" || period !== "";
}

if (lists) {
  const choices = document.getElementById("choose");
  choices.hidden = false;
  choices.addEventListener("change", chooseLists);
  choices.querySelector("button").addEventListener("click", () => {
    const alone = document.getElementById("only-dispatch"), wasAlone = alone.checked;
    alone.checked = true;
    addEventListener("afterprint", () => { alone.checked = wasAlone; }, { once: true });
    print();
  });
}

// Paper gets the folded tables too. The style sheet does this only in newer browsers.
addEventListener("beforeprint", () => {
  const folded = [...document.querySelectorAll("details:not([open])")];
  for (const table of folded) table.open = true;
  addEventListener("afterprint", () => { for (const table of folded) table.open = false; }, { once: true });
});
