"""Draw the manual's picture of cloud tops: ``python -m benchmarks.picture docs/cloud-tops.png``."""

import sys

from matplotlib.figure import Figure

from benchmarks import climate_skill


def main() -> None:
    scene = climate_skill.make("Tropical sea", climate_skill.SEEDS[0])
    top = climate_skill.retrieve(scene)
    figure = Figure((11, 3.5), layout="constrained")
    image, retrieved, true = figure.subplots(1, 3, subplot_kw={"xticks": [], "yticks": [], "facecolor": "0.88"})
    figure.colorbar(image.imshow(scene["bt"][0], cmap="gray_r"), label="K")
    image.set_title("A synthetic scene at 11 µm")
    retrieved.imshow(top.height / 1000, vmin=0, vmax=16, interpolation="nearest")
    retrieved.set_title("Retrieved cloud tops")
    figure.colorbar(true.imshow(scene["height"] / 1000, vmin=0, vmax=16, interpolation="nearest"), label="km")
    true.set_title("True cloud tops")
    figure.savefig(sys.argv[1], dpi=90)


if __name__ == "__main__":
    main()
