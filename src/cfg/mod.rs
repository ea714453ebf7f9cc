//! Tagged control-flow graphs, with their regions and junctions.
