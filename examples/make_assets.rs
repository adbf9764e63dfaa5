//! Draws the pictures in `assets/`. Run it from the repository's root.

use std::error::Error;

use nfb_gpu::experiment::degrade::{degrade, photograph, to_eight_bits};
use nfb_gpu::experiment::scene::scene;
use nfb_gpu::io::{Destination, Format, Page, Writer};
use nfb_gpu::{Hardware, Image, Psf, Restorer, Settings};

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    let mut restorer = Restorer::new(&Hardware::default())?;
    let mut deblur = |image: &Image, kernel: &str, strength: f64| -> Outcome<Image> {
        let mut settings = Settings::default();
        settings.strength = Some(strength);
        Ok(restorer.deblur(image, &kernel.parse()?, &settings)?.image)
    };

    let sharp = to_eight_bits(&scene(512)?);
    let blurred = to_eight_bits(&degrade(&sharp, &"avg9".parse()?, 0.005, 0)?);
    save("scene", &sharp)?;
    save("blurred", &blurred)?;
    save("before-after", &side_by_side(&[blurred.clone(), deblur(&blurred, "avg9", 1.0)?])?)?;

    let shot = |kernel: &str| -> Outcome<Image> {
        let psf: Psf = kernel.parse()?;
        let observed = photograph(&scene(256)?, &psf, 0.005, 0)?.0;
        let rows = observed.samples().chunks(observed.width()).take(224);
        Ok(Image::new(224, 224, 1, rows.flat_map(|row| row[..224].to_vec()).collect())?)
    };
    save("kernels", &side_by_side(&[shot("gauss:2.5")?, shot("disk:4")?, shot("motion:15,30")?])?)?;
    let defocused = shot("disk:4")?;
    let tries: Outcome<Vec<Image>> =
        ["disk:3", "disk:4", "disk:5"].iter().map(|kernel| deblur(&defocused, kernel, 1.0)).collect();
    save("kernel-size", &side_by_side(&tries?)?)
}

fn side_by_side(images: &[Image]) -> Outcome<Image> {
    let (width, height, gap) = (images[0].width(), images[0].height(), [1.0; 8]);
    let row = |y: usize| {
        images
            .iter()
            .map(|image| &image.samples()[y * width..][..width])
            .collect::<Vec<&[f32]>>()
            .join(&gap[..])
    };
    let samples: Vec<f32> = (0..height).flat_map(row).collect();
    Ok(Image::new(samples.len() / height, height, 1, samples)?)
}

fn save(name: &str, image: &Image) -> Outcome<()> {
    let mut page = Page::new(to_eight_bits(image));
    page.metadata = page.metadata.with_depth(8);
    let mut writer = Writer::create(&Destination::File(format!("assets/{name}.png").into()), Format::Png, 1)?;
    writer.write_page(&page)?;
    Ok(writer.finish()?.commit()?)
}
