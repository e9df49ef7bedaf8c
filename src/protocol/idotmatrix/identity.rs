//! Which panel this is: advertisements, models and shapes.

/// The first two bytes of the manufacturer data, `TR`, read as a Bluetooth company id.
pub const COMPANY_ID: u16 = 0x5254;

const MANUFACTURER_DATA: u8 = 0xff;
const MAX_RECORD_LEN: usize = 31;

/// A screen type. Its name here is width by height; the vendor writes the height first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PanelType {
    /// 16 by 16.
    W16H16 = 1,
    /// 32 by 8.
    W32H8 = 2,
    /// 32 by 32.
    W32H32 = 3,
    /// 64 by 64.
    W64H64 = 4,
    /// 48 by 24.
    W48H24 = 6,
    /// 32 by 16.
    W32H16 = 7,
    /// 64 by 16.
    W64H16 = 11,
}

impl PanelType {
    /// Every known type.
    pub const ALL: &[Self] =
        &[Self::W16H16, Self::W32H8, Self::W32H32, Self::W64H64, Self::W48H24, Self::W32H16, Self::W64H16];

    /// Width and height, in pixels.
    pub fn size(self) -> (u16, u16) {
        match self {
            Self::W16H16 => (16, 16),
            Self::W32H8 => (32, 8),
            Self::W32H32 => (32, 32),
            Self::W64H64 => (64, 64),
            Self::W48H24 => (48, 24),
            Self::W32H16 => (32, 16),
            Self::W64H16 => (64, 16),
        }
    }
}

/// A panel made of tiles, which cannot tell how they are put together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Joint {
    /// 256 pixels.
    Small = 0x81,
    /// 512 pixels.
    Medium = 0x82,
    /// 1,024 pixels.
    Large = 0x83,
}

/// One way to put a [`Joint`] together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Layout {
    /// Width and height, in pixels.
    pub size: (u16, u16),
    /// For [`Command::JointMode`](super::Command::JointMode).
    pub mode: u8,
}

impl Joint {
    /// Every known kind.
    pub const ALL: &[Self] = &[Self::Small, Self::Medium, Self::Large];

    /// What the user can choose from.
    pub fn layouts(self) -> [Layout; 2] {
        let layouts = match self {
            Self::Small => [((16, 16), 1), ((32, 8), 2)],
            Self::Medium => [((32, 16), 1), ((64, 8), 2)],
            Self::Large => [((32, 32), 5), ((64, 16), 6)],
        };
        layouts.map(|(size, mode)| Layout { size, mode })
    }
}

/// The shape byte of an advertisement or of the device info.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// The size is certain.
    Fixed(PanelType),
    /// The user has to choose.
    Ambiguous(Joint),
}

impl Shape {
    /// `None` for a byte that is not known.
    pub fn from_code(code: u8) -> Option<Self> {
        let fixed = PanelType::ALL.iter().copied().find(|&panel| panel as u8 == code).map(Self::Fixed);
        fixed.or_else(|| Joint::ALL.iter().copied().find(|&joint| joint as u8 == code).map(Self::Ambiguous))
    }
}

/// What a panel advertises. It is in the scan response, so only an active scan hears it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Identity {
    /// It has the signature of the OMNILED brand.
    pub omniled: bool,
    /// From the shape byte or, where that is not known, from the model.
    pub shape: Option<Shape>,
    /// Major and minor version.
    pub firmware: Option<[u8; 2]>,
    /// A flag whose effect is not known.
    pub reversed: bool,
    /// The vendor id (CID) and the product id (PID).
    pub model: Option<(u8, u8)>,
    /// The lamp count and the lamp number, which captured panels leave out.
    pub lamps: Option<(u16, u16)>,
}

impl Identity {
    /// Reads the manufacturer data that follows [`COMPANY_ID`], as BlueZ reports it.
    pub fn from_manufacturer_data(data: &[u8]) -> Option<Self> {
        let [0x00, signature @ (0x70 | 0x71), fields @ ..] = data else { return None };
        let pair = |at: usize| fields.get(at..)?.first_chunk::<2>().copied();
        let model = pair(4).map(|[vendor, product]| (vendor, product));
        Some(Self {
            omniled: *signature == 0x71,
            shape: fields.first().and_then(|&code| Shape::from_code(code)).or_else(|| shape_of(model?)),
            firmware: pair(1),
            reversed: fields.get(3).is_some_and(|&flag| flag != 0),
            model,
            lamps: pair(6).map(u16::from_le_bytes).zip(pair(8).map(u16::from_le_bytes)),
        })
    }

    /// Reads raw advertising data: records of a length, a type and a value.
    pub fn from_advertising_data(mut data: &[u8]) -> Option<Self> {
        while let [length, rest @ ..] = data {
            let (record, rest) = rest.split_at_checked(usize::from(*length))?;
            if record.len() > MAX_RECORD_LEN {
                return None;
            }
            if let [MANUFACTURER_DATA, b'T', b'R', value @ ..] = record
                && let Some(identity) = Self::from_manufacturer_data(value)
            {
                return Some(identity);
            }
            data = rest;
        }
        None
    }

    /// The model as the vendor's exclusion lists spell it: `000104` for CID 1 and PID 4.
    pub fn model_code(&self) -> Option<String> {
        self.model.map(|(vendor, product)| format!("000{vendor}0{product}"))
    }

    /// Whether a list of [model codes](Self::model_code) names this panel.
    pub fn is_excluded_by(&self, codes: &[String]) -> bool {
        self.model_code().is_some_and(|code| codes.contains(&code))
    }

    /// Whether the vendor's app reads this model's screen timeout on connecting.
    pub fn reports_screen_timeout(&self) -> bool {
        self.model == Some((1, 10))
    }

    /// Whether the vendor's app withholds one of the clock's switches from this model.
    pub fn has_restricted_clock(&self) -> bool {
        self.model == Some((7, 1))
    }
}

fn shape_of(model: (u8, u8)) -> Option<Shape> {
    Some(match model {
        (1, 3 | 19) | (2 | 4, 3) | (5, 1 | 2) | (6, 1) => Shape::Fixed(PanelType::W16H16),
        (1, 4 | 20) | (2 | 4, 4) | (3, 2) => Shape::Fixed(PanelType::W32H32),
        (1, 5) | (4, 7) | (8, 1) => Shape::Fixed(PanelType::W64H64),
        (1, 6 | 25) => Shape::Fixed(PanelType::W32H8),
        (1, 21) => Shape::Fixed(PanelType::W32H16),
        (1, 22) => Shape::Fixed(PanelType::W48H24),
        // Sold as "1+3" and "1+15": four and sixteen tiles, taken to be of 8 by 8 pixels.
        (1 | 3 | 4, 1) | (1, 7) | (4, 5) => Shape::Ambiguous(Joint::Small),
        (1 | 4, 2) | (1, 8) | (4, 6) => Shape::Ambiguous(Joint::Large),
        _ => return None,
    })
}
