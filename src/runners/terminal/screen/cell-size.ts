/** In pixels. At this size the box-drawing characters of DejaVu Sans Mono meet on all sides. */
export const CELL = { width: 9, height: 17, baseline: 13, fontSize: 14.95 };
