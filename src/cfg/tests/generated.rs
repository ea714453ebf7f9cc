//! Seeded property tests.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::TAGS;
use super::literal::{broken_properties, exits_avoiding, reach};
use crate::cfg::{Cfg, Dependence, Regions, Tag, soap};

/// A graph in which each seed has its own share of jumps, exits and dead ends. Some have long straight
/// runs, which need helpers, and some have no exit at all.
fn generate(rng: &mut Rng) -> Cfg {
    let (blocks, branches) = if rng.u8(..5) == 0 { (rng.u32(20..60), 10) } else { (rng.u32(1..12), 50) };
    let [exits, dead_ends, jumps] = [(); 3].map(|()| [0, 0, 4, 20][rng.usize(..4)] * branches / 50);
    let mut edges = vec![Vec::new(); blocks as usize];
    for (from, edges) in (0..).zip(&mut edges) {
        if rng.u8(..100) < dead_ends as u8 {
            continue;
        }
        let falls = from + 1 < blocks && rng.u32(..100) >= jumps;
        let ends = from + 1 == blocks && rng.bool();
        edges.push((Tag::Normal, if falls { Some(from + 1) } else { (!ends).then(|| rng.u32(..blocks)) }));
        while rng.u32(..100) < branches {
            edges.push((TAGS[rng.usize(..TAGS.len())], Some(rng.u32(..blocks))));
        }
        if rng.u32(..100) < exits {
            edges.truncate(rng.usize(..=edges.len()));
            edges.push((TAGS[rng.usize(..TAGS.len())], None));
        }
    }
    let build = |kept: BTreeSet<u32>| {
        let mut cfg = Cfg::new(blocks as usize);
        for from in kept {
            edges[from as usize].iter().for_each(|&(tag, to)| cfg.add_edge(from, tag, to));
        }
        cfg
    };
    build(reach(&build((0..blocks).collect()), [0].into_iter(), None))
}

fn graphs(count: u64) -> impl Iterator<Item = (u64, Rng, Cfg, Regions)> {
    (0..count).map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let cfg = generate(&mut rng);
        let regions = Regions::compute(&cfg);
        (seed, rng, cfg, regions)
    })
}

#[test]
fn regions_satisfy_soap() {
    let (mut with_helpers, mut endless) = (0, 0);
    for (seed, _, cfg, regions) in graphs(2000) {
        assert_eq!(broken_properties(&cfg, &regions), BTreeSet::new(), "seed {seed}");
        assert_eq!(soap::check(&cfg, &regions), Ok(()), "seed {seed}");
        with_helpers += usize::from(regions.nodes() > cfg.blocks());
        endless += usize::from(!exits_avoiding(&cfg, 0, None));
    }
    assert!(with_helpers > 50 && endless > 200, "{with_helpers}, {endless}");
}

#[test]
fn a_region_is_what_its_tag_reaches_before_the_junction() {
    for (seed, _, cfg, regions) in graphs(2000) {
        for (block, tag) in (0..cfg.exit()).flat_map(|block| TAGS.map(|tag| (block, tag))) {
            let exits = cfg.successors(block).any(|edge| edge == (tag, None));
            let edges =
                cfg.successors(block).filter(|edge| cfg.is_branching(block) && (exits || edge.0 == tag));
            let expected = reach(&cfg, edges.filter_map(|(_, to)| to), regions.junction(block));
            assert_eq!(
                regions.region(&cfg, block, tag),
                Vec::from_iter(expected),
                "seed {seed}, block {block}"
            );
        }
    }
}

#[test]
fn a_junction_is_the_immediate_postdominator() {
    for (seed, _, cfg, regions) in graphs(2000) {
        for block in
            (0..cfg.exit()).filter(|&block| cfg.is_branching(block) && exits_avoiding(&cfg, block, None))
        {
            let above = |lower, upper| lower != upper && !exits_avoiding(&cfg, lower, Some(upper));
            let all: Vec<_> = (0..cfg.exit()).filter(|&upper| above(block, upper)).collect();
            let nearest = all.iter().find(|&&one| all.iter().all(|&other| one == other || above(one, other)));
            assert_eq!(regions.junction(block), nearest.copied(), "seed {seed}, block {block}");
        }
    }
}

fn damage(rng: &mut Rng, cfg: &Cfg, regions: &mut Regions) {
    let Regions { junctions, nodes, dependences, .. } = regions;
    junctions.resize(cfg.blocks(), None);
    let block = rng.u32(..cfg.exit());
    let (node, tag) = (rng.u32(..*nodes as u32), TAGS[rng.usize(..TAGS.len())]);
    match (rng.u8(..8), rng.choice(0..dependences.len())) {
        (0, Some(at)) => drop(dependences.remove(at)),
        (1, Some(at)) => dependences[at].to = node,
        (2, Some(at)) => dependences[at].tag = tag,
        (3, Some(at)) => {
            let from = dependences[at].from;
            dependences.retain(|other| other.from != from);
        }
        (4, Some(at)) => {
            let from = dependences[at].from.min(cfg.exit() - 1);
            junctions[from as usize] = rng.bool().then_some(block);
        }
        (5, _) => {
            // The empty region, with the first successor as its junction.
            dependences.retain(|other| other.from != block);
            junctions[block as usize] = cfg.successors(block).find_map(|(_, to)| to);
        }
        (6, _) => {
            dependences.push(Dependence { from: rng.u32(..*nodes as u32), tag, to: node });
            dependences.sort_by_key(|dependence| dependence.from);
        }
        _ => junctions[block as usize] = rng.bool().then(|| rng.u32(..cfg.exit())),
    }
}

#[test]
fn the_check_refuses_all_that_soap_refuses() {
    let mut named = BTreeSet::new();
    let mut harmless = 0;
    for (seed, mut rng, cfg, regions) in graphs(2000) {
        for _ in 0..10 {
            let mut damaged = regions.clone();
            (0..rng.u8(1..4)).for_each(|_| damage(&mut rng, &cfg, &mut damaged));
            match soap::check(&cfg, &damaged) {
                Ok(()) if damaged == regions => {}
                Ok(()) => {
                    assert_eq!(broken_properties(&cfg, &damaged), BTreeSet::new(), "seed {seed}");
                    harmless += 1;
                }
                Err(failure) => {
                    assert!(failure.points.iter().all(|&point| point < cfg.exit()), "seed {seed}");
                    named.insert(failure.property);
                }
            }
        }
    }
    assert_eq!(named, BTreeSet::from([1, 2, 3, 6]));
    assert!(harmless > 100, "{harmless}");
}
