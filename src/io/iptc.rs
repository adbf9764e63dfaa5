//! IPTC records, which hold captions and credits, in the block of Photoshop's resources that they travel in.

use super::sample::ByteOrder;

const SIGNATURE: &[u8] = b"8BIM";
const RECORDS: u16 = 0x0404;
const THUMBNAILS: [u16; 2] = [0x0409, 0x040C];

#[derive(Clone, Debug, Default)]
pub(super) struct Iptc {
    resources: Vec<Resource>,
}

#[derive(Clone, Debug)]
struct Resource {
    number: u16,
    /// After its length, and padded to an even one.
    name: Vec<u8>,
    data: Vec<u8>,
}

impl Iptc {
    /// Takes a block of resources or bare records. What it does not keep goes into `dropped`.
    pub fn read(mut bytes: &[u8], dropped: &mut Vec<String>) -> Option<Self> {
        let mut iptc = Self::default();
        if bytes.starts_with(&[0x1C]) {
            return Some(iptc.with_records(bytes));
        }
        while let Some(resource) = Resource::split_off(&mut bytes) {
            match THUMBNAILS.contains(&resource.number) {
                true => dropped.push("a thumbnail".to_owned()),
                false => iptc.resources.push(resource),
            }
        }
        dropped.extend(bytes.iter().any(|&byte| byte != 0).then(|| "damaged IPTC data".to_owned()));
        (!iptc.resources.is_empty()).then_some(iptc)
    }

    pub fn with_records(mut self, records: &[u8]) -> Self {
        self.resources.retain(|resource| resource.number != RECORDS);
        self.resources.push(Resource { number: RECORDS, name: vec![0; 2], data: records.to_vec() });
        self
    }

    pub fn records(&self) -> Option<&[u8]> {
        self.resources.iter().find(|resource| resource.number == RECORDS).map(|resource| &resource.data[..])
    }

    pub fn block(&self) -> Vec<u8> {
        let bytes = |Resource { number, name, data }: &Resource| {
            let len = (data.len() as u32).to_be_bytes();
            [SIGNATURE, &number.to_be_bytes(), name, &len, data, &[0][..data.len() % 2]].concat()
        };
        self.resources.iter().flat_map(bytes).collect()
    }
}

impl Resource {
    fn split_off(bytes: &mut &[u8]) -> Option<Self> {
        let (number, rest) = bytes.strip_prefix(SIGNATURE)?.split_first_chunk()?;
        let (name, rest) = rest.split_at_checked((usize::from(*rest.first()?) + 1).next_multiple_of(2))?;
        let (len, rest) = rest.split_at_checked(4)?;
        let (data, rest) = rest.split_at_checked(ByteOrder::Big.number(len) as usize)?;
        *bytes = rest.get(data.len() % 2..).unwrap_or_default();
        Some(Self { number: u16::from_be_bytes(*number), name: name.to_vec(), data: data.to_vec() })
    }
}
