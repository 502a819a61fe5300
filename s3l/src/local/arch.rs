//! All that is specific to x86-64: the choice of vector width, and the kernels of matrix multiply and transpose.
//!
//! The first are in assembly so that AVX-512 needs no newer compiler, and so that they are as fast
//! in a test build.

use std::arch::{asm, is_x86_feature_detected as has};

/// Runs `work` compiled for wide vectors, if the processor has them. It must be `#[inline(always)]`.
#[inline(always)]
pub fn widest<R>(work: impl FnOnce() -> R) -> R {
    #[target_feature(enable = "avx2")]
    fn wide<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    // SAFETY: the processor has the feature.
    if has!("avx2") { unsafe { wide(work) } } else { work() }
}

#[inline(always)]
pub fn prefetch(address: *const u8) {
    // SAFETY: a prefetch never faults.
    unsafe { std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast()) }
}

/// Transposes 8 lines of 8-byte words, as far as vectors can, and returns how many of each line's `length` words that was.
///
/// # Safety
/// Each side is an address and the bytes between its lines, and is valid. The target has `length` lines of 8 words.
#[inline(always)]
pub unsafe fn transpose_words(from: (*const u8, usize), to: (*mut u8, usize), length: usize) -> usize {
    #[target_feature(enable = "avx")]
    unsafe fn wide(from: (*const u8, usize), to: (*mut u8, usize), length: usize) -> usize {
        use std::arch::x86_64::{
            _mm256_loadu2_m128d, _mm256_storeu_pd, _mm256_unpackhi_pd, _mm256_unpacklo_pd,
        };
        for at in (0..length / 2).map(|pair| 2 * pair) {
            for line in [0, 4] {
                // SAFETY: the caller's promise.
                unsafe {
                    let word = |line: usize| from.0.add(line * from.1 + 8 * at).cast();
                    let even = _mm256_loadu2_m128d(word(line + 2), word(line));
                    let odd = _mm256_loadu2_m128d(word(line + 3), word(line + 1));
                    let target = to.0.add(at * to.1 + 8 * line);
                    _mm256_storeu_pd(target.cast(), _mm256_unpacklo_pd(even, odd));
                    _mm256_storeu_pd(target.add(to.1).cast(), _mm256_unpackhi_pd(even, odd));
                }
            }
        }
        length / 2 * 2
    }
    // SAFETY: the processor has the feature.
    if has!("avx") { unsafe { wide(from, to, length) } } else { 0 }
}

/// `c = factor a b`, or `c += ` that, for one tile. The columns of `a` and `c` are dense. Strides are in bytes.
pub struct Tile<R> {
    /// At least 1.
    pub depth: usize,
    pub a: *const R,
    pub a_step: usize,
    pub b: *const R,
    pub b_step: usize,
    pub b_column: usize,
    pub c: *mut R,
    pub c_column: usize,
    pub factor: R,
    pub adds: bool,
}

/// A tile is 1 to 3 vectors tall.
#[derive(Clone, Copy)]
pub struct Kernels<R> {
    pub lanes: usize,
    pub columns: usize,
    pub by_height: [unsafe fn(&Tile<R>); 3],
}

/// Registers 0 to 2 hold a column of `a`, 3 an element of `b`, and the rest the tile.
macro_rules! kernel {
    ($name:ident, $R:ty, $v:literal, $t:literal, $bytes:literal, $([$b:literal, $($sum:literal),+]),+) => {
        unsafe fn $name<const HEIGHT: usize>(tile: &Tile<$R>) {
            // SAFETY: the caller has checked the processor, and describes valid memory.
            unsafe {
                asm!(
                    "mov r14, rdi",
                    $(
                        "prefetcht0 [r14]",
                        concat!("prefetcht0 [r14 + {height} * ", $bytes, " - 8]"),
                        concat!(".if {height} * ", $bytes, " > 64"), "prefetcht0 [r14 + 64]", ".endif",
                        concat!(".if {height} * ", $bytes, " > 128"), "prefetcht0 [r14 + 128]", ".endif",
                        "add r14, rsi",
                        $(concat!("vxorps ", $v, $sum, ", ", $v, $sum, ", ", $v, $sum),)+
                    )+
                    "lea r14, [r11 + r11 * 2]",
                    "lea r15, [r10 + r11 * 4]",
                    ".p2align 5",
                    "2:",
                    concat!("vmovups ", $v, "0, [rax]"),
                    ".if {height} > 1", concat!("vmovups ", $v, "1, [rax + ", $bytes, "]"), ".endif",
                    ".if {height} > 2", concat!("vmovups ", $v, "2, [rax + 2 * ", $bytes, "]"), ".endif",
                    $(
                        concat!("vbroadcasts", $t, " ", $v, "3, [", $b, "]"),
                        kernel!(@each $v, $bytes, [$($sum),+], concat!("vfmadd231p", $t, " \\sum, \\a, ", $v, "3")),
                    )+
                    "add rax, r8",
                    "add r10, r9",
                    "add r15, r9",
                    "dec rcx",
                    "jnz 2b",
                    concat!("vbroadcasts", $t, " ", $v, "3, [rdx]"),
                    "test r12, r12",
                    "jz 3f",
                    $(
                        kernel!(@each $v, $bytes, [$($sum),+], concat!("vfmadd213p", $t, " \\sum, ", $v, "3, [rdi + \\at]\nvmovups [rdi + \\at], \\sum")),
                        "add rdi, rsi",
                    )+
                    "jmp 4f",
                    "3:",
                    $(
                        kernel!(@each $v, $bytes, [$($sum),+], concat!("vmulp", $t, " \\sum, \\sum, ", $v, "3\nvmovups [rdi + \\at], \\sum")),
                        "add rdi, rsi",
                    )+
                    "4:",
                    "vzeroupper",
                    height = const HEIGHT,
                    inout("rax") tile.a => _,
                    in("r8") tile.a_step,
                    inout("r10") tile.b => _,
                    in("r9") tile.b_step,
                    in("r11") tile.b_column,
                    inout("rdi") tile.c => _,
                    in("rsi") tile.c_column,
                    inout("rcx") tile.depth => _,
                    in("rdx") &tile.factor,
                    in("r12") usize::from(tile.adds),
                    out("r14") _,
                    out("r15") _,
                    clobber_abi("C"),
                    options(nostack),
                );
            }
        }
    };
    // The instructions for each vector of one column, with `\sum`, `\a` and `\at` standing for its
    // register, that of `a`, and its offset.
    (@each $v:literal, $bytes:literal, [$top:literal, $middle:literal, $bottom:literal], $instructions:expr) => {
        concat!(
            ".macro s3l_each sum, a, at\n", $instructions, "\n.endm\n",
            "s3l_each ", $v, $top, ", ", $v, "0, 0\n",
            ".if {height} > 1\ns3l_each ", $v, $middle, ", ", $v, "1, ", $bytes, "\n.endif\n",
            ".if {height} > 2\ns3l_each ", $v, $bottom, ", ", $v, "2, 2*", $bytes, "\n.endif\n",
            ".purgem s3l_each"
        )
    };
}

macro_rules! kernels {
    ($R:ty, $t:literal, $narrow:ident, $wide:ident) => {
        kernel!(
            $narrow,
            $R,
            "ymm",
            $t,
            32,
            ["r10", 4, 5, 6],
            ["r10 + r11", 7, 8, 9],
            ["r10 + r11 * 2", 10, 11, 12],
            ["r10 + r14", 13, 14, 15]
        );
        kernel!(
            $wide,
            $R,
            "zmm",
            $t,
            64,
            ["r10", 4, 5, 6],
            ["r10 + r11", 7, 8, 9],
            ["r10 + r11 * 2", 10, 11, 12],
            ["r10 + r14", 13, 14, 15],
            ["r15", 16, 17, 18],
            ["r15 + r11", 19, 20, 21],
            ["r15 + r11 * 2", 22, 23, 24],
            ["r15 + r14", 25, 26, 27]
        );

        impl Multiplies for $R {
            fn kernels() -> Vec<Kernels<$R>> {
                let mut kernels = Vec::new();
                if has!("avx512f") && has!("avx512dq") {
                    kernels.push(Kernels {
                        lanes: 64 / size_of::<$R>(),
                        columns: 8,
                        by_height: [$wide::<1>, $wide::<2>, $wide::<3>],
                    });
                }
                if has!("avx2") && has!("fma") {
                    kernels.push(Kernels {
                        lanes: 32 / size_of::<$R>(),
                        columns: 4,
                        by_height: [$narrow::<1>, $narrow::<2>, $narrow::<3>],
                    });
                }
                kernels.push(Kernels {
                    lanes: 4,
                    columns: 4,
                    by_height: [portable::<$R, 4>, portable::<$R, 8>, portable::<$R, 12>],
                });
                kernels
            }

            fn best_kernels() -> Kernels<$R> {
                static BEST: std::sync::LazyLock<Kernels<$R>> =
                    std::sync::LazyLock::new(|| <$R>::kernels()[0]);
                *BEST
            }
        }
    };
}

pub trait Multiplies: Sized {
    /// Those that this processor can run, fastest first.
    fn kernels() -> Vec<Kernels<Self>>;
    fn best_kernels() -> Kernels<Self>;
}

kernels!(f32, "s", single_avx2, single_avx512);
kernels!(f64, "d", double_avx2, double_avx512);

unsafe fn portable<R: crate::element::Real, const ROWS: usize>(tile: &Tile<R>) {
    for column in 0..4 {
        let mut sums = [R::ZERO; ROWS];
        // SAFETY: the caller describes valid memory.
        unsafe {
            for step in 0..tile.depth {
                let a = *tile.a.byte_add(step * tile.a_step).cast::<[R; ROWS]>();
                let b = *tile.b.byte_add(step * tile.b_step + column * tile.b_column);
                sums = std::array::from_fn(|row| sums[row] + a[row] * b);
            }
            let c = &mut *tile.c.byte_add(column * tile.c_column).cast::<[R; ROWS]>();
            *c =
                std::array::from_fn(|row| tile.factor * sums[row] + if tile.adds { c[row] } else { R::ZERO });
        }
    }
}
