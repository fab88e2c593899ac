//! What a launch counts: coalescing, local and shared memory, and divergence.

use cudarc::driver::LaunchConfig;

use crate::support::{Gpu, compile, download, isolated, launch, shape};

/// Which lanes `t` of a warp store, to which element of what type, and whether that is coalesced.
const STORES: [(&str, &str, &str, bool); 14] = [
    ("true", "t", "float", true),
    ("true", "t + 8", "float", true),
    ("true", "31 - t", "double", true),
    ("true", "5", "double", true),
    ("t % 2", "t", "double", true),
    ("t >= 3 && t < 11", "t", "float", true),
    ("t == 1 || t == 30", "t + 8", "float", true),
    ("true", "t + 1", "float", false),
    ("true", "2 * t", "float", false),
    ("t % 2 == 0", "t + 2", "float", false),
    // Each of these stays within one aligned run of 32 elements.
    ("t < 16", "2 * t", "float", false),
    ("t < 4", "8 * t", "double", false),
    ("true", "t / 16 * 16", "float", false),
    ("t == 0 || t == 31", "31 - t", "float", false),
];

#[test]
fn inactive_lanes_cost_nothing_but_strides_and_misalignment_do() {
    let scenario = || {
        for (condition, index, ty, _) in STORES {
            let gpu = Gpu::with(&format!(
                r#"extern "C" __global__ void k({ty}* out) {{
                    int t = threadIdx.x;
                    if ({condition}) out[{index}] = 1;
                }}"#
            ));
            let mut out = gpu.stream.alloc_zeros::<f64>(64).unwrap();
            launch!(gpu.stream, gpu.kernel("k"), shape(1, 32), &mut out).unwrap();
        }
    };
    isolated(&[], scenario, |record| {
        assert_eq!(record.events("launch").len(), STORES.len());
        for (launch, (condition, index, _, is_coalesced)) in record.events("launch").into_iter().zip(STORES) {
            assert_eq!(launch["global_accesses"], 1);
            assert_eq!(launch["coalesced_accesses"], u8::from(is_coalesced), "if ({condition}) out[{index}]");
        }
    });
}

#[test]
fn vectors_pass_through_every_space_and_each_is_counted() {
    const SOURCE: &str = include_str!("kernels/vectors.cu");
    const THREADS: usize = 6 * 32;
    let scenario = || {
        let ptx = compile(SOURCE).to_src();
        let global = ["ld.global.nc.v2.f64", "ld.global.nc.v4.f32", "ld.global.nc.u8", "st.global.v2.f64"];
        let local = ["st.local.v2.f64", "ld.local.v2.f64", "st.local.v4.f32", "ld.local.v4.f32"];
        for opcode in global.into_iter().chain(local).chain(["st.global.v4.f32"]) {
            assert!(ptx.contains(opcode), "no {opcode} in {ptx}");
        }
        let gpu = Gpu::with(SOURCE);
        let doubles: Vec<f64> = (0..2 * THREADS).map(|index| index as f64).collect();
        let floats: Vec<f32> = (0..4 * THREADS).map(|index| index as f32).collect();
        let bytes: Vec<u8> = (0..THREADS).map(|index| 255 - index as u8).collect();
        let pairs = gpu.stream.clone_htod(&doubles).unwrap();
        let quads = gpu.stream.clone_htod(&floats).unwrap();
        let small = gpu.stream.clone_htod(&bytes).unwrap();
        let mut new_pairs = gpu.stream.alloc_zeros::<f64>(doubles.len()).unwrap();
        let mut new_quads = gpu.stream.alloc_zeros::<f32>(floats.len()).unwrap();
        let grid = LaunchConfig { grid_dim: (3, 2, 1), ..shape(1, 32) };
        launch!(gpu.stream, gpu.kernel("turn"), grid, &pairs, &quads, &small, &mut new_pairs, &mut new_quads).unwrap();
        let first_of_block = |thread: usize| f64::from(bytes[thread / 32 * 32]);
        let expected = doubles.chunks(2).enumerate().flat_map(|(at, pair)| [pair[1], pair[0] + first_of_block(at)]);
        assert_eq!(download(&new_pairs).unwrap(), expected.collect::<Vec<_>>());
        let expected = floats.chunks(4).flat_map(|quad| quad.iter().rev().copied());
        assert_eq!(download(&new_quads).unwrap(), expected.collect::<Vec<_>>());
    };
    isolated(&[], scenario, |record| {
        let launch = record.events("launch")[0];
        assert_eq!(launch["blocks"], 6);
        assert_eq!(launch["global_bytes"], THREADS * (4 * 16 + 1));
        assert_eq!(launch["local_bytes"], THREADS * 4 * 16);
        // Each thread stores a word, and each warp loads one.
        assert_eq!(launch["shared_bytes"], 4 * THREADS + 4 * 6);
    });
}

#[test]
fn a_warp_issues_a_loop_for_one_lane_as_for_all() {
    let scenario = || {
        let gpu = Gpu::with(
            r#"extern "C" __global__ void k(volatile int* out, int lanes) {
                if (threadIdx.x < lanes) for (int i = 0; i < 100; i++) out[threadIdx.x] = i;
            }"#,
        );
        let mut out = gpu.stream.alloc_zeros::<i32>(32).unwrap();
        for lanes in [32, 1] {
            launch!(gpu.stream, gpu.kernel("k"), shape(1, 32), &mut out, &lanes).unwrap();
        }
    };
    isolated(&[], scenario, |record| {
        let count = |launch: usize, field: &str| record.events("launch")[launch][field].as_u64().unwrap();
        assert_eq!(count(0, "instructions"), 32 * count(0, "warp_instructions"));
        assert_eq!(count(1, "warp_instructions"), count(0, "warp_instructions"));
        assert!(count(1, "instructions") < count(0, "instructions") / 8);
    });
}
