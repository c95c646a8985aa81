/** @import { Theme } from "./theme.js" */
/** @import { Figure, Handlers, Selection } from "./types.js" */
import { styled } from "./legend.js";
import { FONT } from "./theme.js";

/** @returns {{ react: (...args: unknown[]) => Promise<unknown>, purge: (plot: HTMLElement) => void }} */
const plotly = () => /** @type {any} */ (globalThis).Plotly;

const DOUBLE_CLICK_MS = 300;
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false, showAxisDragHandles: false };

/** A legend, a plot and a caption. It outlives its figures because browsers allow few WebGL contexts. */
export class Stage {
  #legend = styled("div", { display: "flex", flexWrap: "wrap", gap: "4px 28px", padding: "6px 12px" });
  #plot = styled("div", { position: "absolute", inset: "0" });
  #frame = styled("div", { position: "relative", flex: "1", minHeight: "240px", overflow: "hidden" }, this.#plot);
  #note = styled("div", { padding: "4px 12px 6px" });
  root = styled(
    "div",
    { display: "flex", flexDirection: "column", height: "100%", font: `12px/1.4 ${FONT}` },
    this.#legend,
    this.#frame,
    this.#note,
  );
  /** @type {{ figure: Figure, look: Theme, selection: Selection, on: Handlers } | null} */
  #shown = null;
  #size = "";
  #listening = false;
  #dragged = false;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #picking;
  #observer = new ResizeObserver(() => {
    if (this.#size !== this.#measure().join()) this.#render();
  });

  /**
   * @param {Figure} figure
   * @param {Theme} look
   * @param {Selection} selection
   * @param {Handlers} on
   */
  async show(figure, look, selection, on) {
    this.#shown = { figure, look, selection, on };
    this.root.style.color = look.ink;
    this.#note.style.color = look.muted;
    this.#legend.replaceChildren(...figure.keys);
    this.#note.textContent = figure.note;
    this.#observer.observe(this.#frame);
    await this.#render();
  }

  /** @param {Selection} selection */
  async select(selection) {
    if (!this.#shown) return;
    this.#shown.selection = selection;
    await this.#render();
  }

  destroy() {
    this.#shown = null;
    this.#observer.disconnect();
    plotly().purge(this.#plot);
  }

  #measure() {
    return [Math.max(this.#frame.clientWidth, 240), Math.max(this.#frame.clientHeight, 240)];
  }

  async #render() {
    if (!this.#shown) return;
    const { figure, look, selection } = this.#shown;
    const [width, height] = this.#measure();
    this.#size = [width, height].join();
    const layout = {
      width,
      height,
      margin: { l: 64, r: 20, t: 10, b: 48 },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      font: { family: FONT, size: 12, color: look.ink },
      hoverlabel: {
        bgcolor: look.page,
        bordercolor: look.line,
        align: "left",
        font: { family: FONT, color: look.ink },
      },
      showlegend: false,
      hovermode: "closest",
      dragmode: "select",
      selectdirection: "d",
      // plotly writes into the layout that it is given.
      ...structuredClone(figure.layout),
      shapes: figure.shapes?.(selection) ?? [],
      selections: [],
    };
    await plotly().react(this.#plot, figure.traces(selection), layout, CONFIG);
    if (this.#shown && !this.#listening) this.#listen();
  }

  #listen() {
    this.#listening = true;
    // On a layer of their own, the marks are not painted again for every hover label and drag outline.
    this.#plot.querySelector("svg")?.style.setProperty("will-change", "transform");
    const plot = /** @type {{ on: (name: string, listener: (event: any) => void) => void }} */ (
      /** @type {unknown} */ (this.#plot)
    );
    // plotly also reports selections when it redraws. Only one that follows a drag is the user's.
    plot.on("plotly_selecting", () => {
      this.#dragged = true;
    });
    plot.on("plotly_selected", (event) => {
      if (!this.#dragged || !event?.range) return;
      this.#dragged = false;
      const box = Object.entries(event.range).map(([id, ends]) => [id, [Math.min(...ends), Math.max(...ends)]]);
      // plotly is still handling the drag, and would put its own outline back over a redraw made now.
      setTimeout(() => {
        if (!this.#shown) return;
        const { figure, selection, on } = this.#shown;
        const brush = figure.brush(Object.fromEntries(box), selection);
        this.#render();
        if (brush) on.brush(brush);
      });
    });
    plot.on("plotly_deselect", () => {
      clearTimeout(this.#picking);
      if (this.#shown?.selection) this.#shown.on.brush(null);
    });
    plot.on("plotly_click", (event) => {
      const exemplar = event.points[0]?.customdata;
      if (typeof exemplar !== "number" || event.event?.detail > 1) return;
      clearTimeout(this.#picking);
      // While there is a selection, this may be the first half of the double click that clears it.
      const wait = this.#shown?.selection ? DOUBLE_CLICK_MS : 0;
      this.#picking = setTimeout(() => this.#shown?.on.pick(exemplar), wait);
    });
  }
}
