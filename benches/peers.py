"""Does one job in another program, for `cargo bench -- peers`, which times this process.

pip install f3d==4.0.0 embreex numpy

    peers.py draw MESH.ply EYE TARGET FRAMES    # a PNG, and then FRAMES frames round the target
    peers.py pick MESH.ply RAY                  # the first hit; the PLY is one that the benchmark wrote

Points are written x,y,z, and a ray as a point and a direction. It prints JSON.
"""

import json
import re
import statistics
import sys
import time

PICTURE_SIZE = (1280, 720)
FIELD_OF_VIEW_DEGREES = 45


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def draw(mesh: str, eye: str, target: str, frames: str) -> dict:
    import f3d

    engine = f3d.Engine.create(True)
    window = engine.window
    window.size = PICTURE_SIZE
    engine.scene.add(mesh)
    window.camera.position = numbers(eye)
    window.camera.focal_point = numbers(target)
    window.camera.view_up = (0, 0, 1)
    window.camera.view_angle = FIELD_OF_VIEW_DEGREES
    window.render_to_image().save("peer.png")

    def milliseconds_of_next_frame() -> float:
        window.camera.azimuth(360 / int(frames))
        began = time.perf_counter()
        window.render_to_image()
        return (time.perf_counter() - began) * 1000

    times = [milliseconds_of_next_frame() for _ in range(int(frames))]
    return {"frame_ms": {"median": statistics.median(times)}} if times else {}


def pick(mesh: str, ray: str) -> dict:
    import numpy
    from embreex.mesh_construction import TriangleMesh
    from embreex.rtcore_scene import EmbreeScene

    with open(mesh, "rb") as file:
        header = b"".join(iter(file.readline, b"end_header\n")).decode()
        vertex_count, face_count = map(int, re.findall(r"element \w+ (\d+)", header))
        vertices = numpy.fromfile(file, "3<f4", vertex_count)
        faces = numpy.fromfile(file, "u1, 3<i4", face_count)["f1"]
    scene = EmbreeScene()
    TriangleMesh(scene, vertices, numpy.ascontiguousarray(faces))
    start, direction = numpy.array(numbers(ray), numpy.float32).reshape(2, 1, 3)
    distance = scene.run(start, direction, output=1)["tfar"][0]
    return {"hits": [{"position": (start[0] + distance * direction[0]).tolist()}]}


if __name__ == "__main__":
    job = {"draw": draw, "pick": pick}[sys.argv[1]]
    print(json.dumps(job(*sys.argv[2:])))
