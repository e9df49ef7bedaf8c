//! Reading the coded data of a JPEG scan.

/// Codes up to this many bits long, which are nearly all, are looked up in one step.
const QUICK_BITS: u32 = 10;

#[derive(Clone, Default)]
pub struct Table<'a> {
    /// The length and the symbol of the code with which these bits start. The length is 0 if it is longer.
    quick: Vec<(u8, u8)>,
    /// How many codes there are of each length, from 1 to 16 bits.
    counts: &'a [u8],
    symbols: &'a [u8],
}

impl<'a> Table<'a> {
    /// Reads one table, and returns what follows it.
    pub fn read(bytes: &'a [u8]) -> Option<(Self, &'a [u8])> {
        let (counts, rest) = bytes.split_at_checked(16)?;
        let (symbols, rest) = rest.split_at_checked(counts.iter().map(|&count| usize::from(count)).sum())?;
        let lengths = counts.iter().zip(1..=QUICK_BITS as u8);
        let lengths = lengths.flat_map(|(&count, length)| std::iter::repeat_n(length, count.into()));
        let entries = lengths.zip(symbols).flat_map(|(length, &symbol)| {
            std::iter::repeat_n((length, symbol), 1 << (QUICK_BITS - u32::from(length)))
        });
        let quick = entries.chain(std::iter::repeat((0, 0))).take(1 << QUICK_BITS).collect();
        Some((Self { quick, counts, symbols }, rest))
    }

    /// The length and the symbol of the code with which `bits` start.
    #[cold]
    fn search(&self, bits: u64) -> Option<(u8, u8)> {
        let (mut rank, mut symbols) = (0, self.symbols);
        for (&count, length) in self.counts.iter().zip(1_u8..) {
            rank = rank << 1 | (bits >> (64 - length) & 1) as usize;
            let (of_this_length, longer) = symbols.split_at_checked(count.into())?;
            if let Some(&symbol) = of_this_length.get(rank) {
                return Some((length, symbol));
            }
            (rank, symbols) = (rank - of_this_length.len(), longer);
        }
        None
    }
}

/// Past the end of the data it reads zeros, and [`Bits::is_overrun`] tells.
pub struct Bits<'a> {
    data: &'a [u8],
    /// The next bits, from the highest down.
    held: u64,
    /// How many of them are from the data.
    count: i32,
}

impl<'a> Bits<'a> {
    pub fn new(data: &'a [u8]) -> Self {
        Self { data, held: 0, count: 0 }
    }

    pub fn is_overrun(&self) -> bool {
        self.count < 0
    }

    /// Goes on after the next restart marker.
    pub fn restart(&mut self) -> Option<()> {
        let marker = self.data.array_windows().position(|pair| matches!(pair, [0xff, 1..=0xfe]))?;
        (0xd0..=0xd7).contains(&self.data[marker + 1]).then(|| *self = Self::new(&self.data[marker + 2..]))
    }

    pub fn bit(&mut self) -> u32 {
        self.refill();
        self.take(1)
    }

    /// At least 16 bits are left to [`Self::take`] after it.
    #[inline(always)]
    pub fn symbol(&mut self, table: &Table) -> Option<u8> {
        self.refill();
        let (length, symbol) = match *table.quick.get((self.held >> (64 - QUICK_BITS)) as usize)? {
            (0, _) => table.search(self.held)?,
            found => found,
        };
        self.take(length);
        Some(symbol)
    }

    /// `length` is up to 16.
    #[inline(always)]
    pub fn take(&mut self, length: u8) -> u32 {
        let value = (self.held >> 32 >> (32 - length)) as u32;
        self.held <<= length;
        self.count -= length as i32;
        value
    }

    /// A number of up to 15 bits, of whose values the lower half stands for negative ones.
    #[inline(always)]
    pub fn signed(&mut self, length: u8) -> i32 {
        let is_negative = (!self.held as i64 >> 63) as i32;
        self.take(length) as i32 + (is_negative & (1 - (1 << length)))
    }

    #[inline(always)]
    fn refill(&mut self) {
        if self.count >= 32 {
            return;
        }
        match *self.data {
            [a @ 0..=0xfe, b @ 0..=0xfe, c @ 0..=0xfe, d @ 0..=0xfe, ref rest @ ..] if self.count >= 0 => {
                self.held |= (u32::from_be_bytes([a, b, c, d]) as u64) << (32 - self.count);
                self.count += 32;
                self.data = rest;
            }
            _ => self.refill_by_bytes(),
        }
    }

    /// In coded data 0xff is followed by a zero, and by anything else where the data ends.
    fn refill_by_bytes(&mut self) {
        while (0..32).contains(&self.count) {
            let (byte, rest) = match *self.data {
                [0xff, 0, ref rest @ ..] => (0xff, rest),
                [] | [0xff, ..] => return,
                [byte, ref rest @ ..] => (byte, rest),
            };
            self.held |= u64::from(byte) << (56 - self.count);
            self.count += 8;
            self.data = rest;
        }
    }
}
