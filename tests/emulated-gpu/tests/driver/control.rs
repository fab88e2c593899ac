//! Calls, branches, the state spaces, and lanes that work together.

use cudarc::driver::{DevicePtr, DeviceRepr, LaunchConfig};

use crate::support::{Gpu, download, launch, shape};

const SOURCE: &str = include_str!("kernels/control.cu");

#[repr(C)]
struct Job {
    count: u8,
    scale: f64,
    out: u64,
}

// SAFETY: it is laid out as `Job` in the kernel's source.
unsafe impl DeviceRepr for Job {}

fn fibonacci(n: usize) -> usize {
    if n < 2 { n } else { fibonacci(n - 1) + fibonacci(n - 2) }
}

#[test]
fn calls_tables_and_local_arrays() {
    let gpu = Gpu::with(SOURCE);
    let out = gpu.stream.alloc_zeros::<f64>(150).unwrap();
    let job = Job { count: 13, scale: 1.75, out: out.device_ptr(&gpu.stream).0 };
    launch!(gpu.stream, gpu.kernel("calls"), shape(3, 50), &job).unwrap();

    let expected = (0..150).map(|t| {
        let value = |i| [0.5, -1.25, 3.0, 1e-3][(t + i) % 4] * 1.75 * i as f64 + [-3.0, 1.0, 4.0, -1.0, 5.0][t % 5];
        let sum: f64 = (0..t % 13).map(value).take_while(|&value| value >= -20.0).sum();
        sum + (t % 13) as f64 + fibonacci(t % 9) as f64 + 5.0
    });
    assert_eq!(download(&out).unwrap(), expected.collect::<Vec<_>>());
}

#[test]
fn a_jump_table_sends_each_lane_its_own_way() {
    let gpu = Gpu::with(SOURCE);
    let mut out = gpu.stream.alloc_zeros::<u32>(40).unwrap();
    launch!(gpu.stream, gpu.kernel("jump_table"), shape(1, 40), &mut out).unwrap();
    let expected: Vec<_> = (0..40u32).map(|t| [t + 100, t * 7, !t, t + 100][t as usize % 4]).collect();
    assert_eq!(download(&out).unwrap(), expected);
}

#[test]
fn lanes_reconverge_to_shuffle_and_vote() {
    let gpu = Gpu::with(SOURCE);
    let mut out = gpu.stream.alloc_zeros::<u32>(8 * 32).unwrap();
    launch!(gpu.stream, gpu.kernel("lanes"), shape(1, 32), &mut out).unwrap();

    let collatz = |&n: &usize| (n != 1).then_some(if n % 2 == 1 { 3 * n + 1 } else { n / 2 });
    let steps = |t: usize| std::iter::successors(Some(t + 1), collatz).count() as u32 - 1;
    let ballot = |holds: &dyn Fn(usize) -> bool| (0..32).map(|t| u32::from(holds(t)) << t).sum::<u32>();
    for (t, row) in download(&out).unwrap().chunks(8).enumerate() {
        let expected = [
            steps(t / 16 * 16 + t * 5 % 16),
            steps(t ^ 3),
            steps(if t % 8 < 6 { t + 2 } else { t }),
            steps(if t >= 3 { t - 3 } else { t }),
            ballot(&|t| steps(t) > 10),
            2 * u32::from((0..32).any(|t| steps(t) > 110)) + u32::from((0..32).all(|t| steps(t) > 0)),
            if t % 3 == 0 { ballot(&|t| t % 3 == 0) } else { 0 },
            u32::MAX,
        ];
        assert_eq!(row, expected, "lane {t}");
    }
}

#[test]
fn lanes_reconverge_after_a_block_placed_last() {
    let gpu = Gpu::with(
        r#"extern "C" __global__ void k(unsigned* out) {
            unsigned mask;
            asm volatile("{ .reg .pred p; setp.lt.u32 p, %1, 5; @p bra RARE;\n"
                "JOIN: activemask.b32 %0; bra END;\n RARE: bra JOIN;\n END: }" : "=r"(mask) : "r"(threadIdx.x));
            out[threadIdx.x] = mask;
        }"#,
    );
    let mut out = gpu.stream.alloc_zeros::<u32>(32).unwrap();
    launch!(gpu.stream, gpu.kernel("k"), shape(1, 32), &mut out).unwrap();
    assert_eq!(download(&out).unwrap(), [u32::MAX; 32]);
}

#[test]
fn threads_reduce_through_shared_memory_on_their_own_streams() {
    let gpu = Gpu::with(SOURCE);
    let reduce = |seed: u32| {
        let stream = gpu.stream.context().new_stream().unwrap();
        let values: Vec<_> = (0..6 * 512).map(|i| f64::from(i * seed % 1001)).collect();
        let input = stream.clone_htod(&values).unwrap();
        let mut sums = stream.alloc_zeros::<f64>(6).unwrap();
        let mut done = stream.alloc_zeros::<u32>(1).unwrap();
        let config = LaunchConfig { grid_dim: (3, 2, 1), block_dim: (16, 16, 1), shared_mem_bytes: 2048 };
        for _ in 0..20 {
            launch!(stream, gpu.kernel("block_sums"), config, &input, &mut sums, &mut done).unwrap();
        }
        let expected: Vec<f64> = values.chunks(512).map(|block| block.iter().sum()).collect();
        assert_eq!(download(&sums).unwrap(), expected);
        assert_eq!(download(&done).unwrap(), [6 * 20]);
    };
    std::thread::scope(|scope| {
        for seed in 1..=4 {
            scope.spawn(move || reduce(seed));
        }
    });
}
