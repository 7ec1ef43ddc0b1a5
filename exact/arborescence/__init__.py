"""Trees as Steiner arborescences in layered digraphs: the graphs, dual ascent, the cut model and the proof."""
