"""Each feature of each mesh format gives a shadow that is known in closed form, or is refused by name."""

import base64
import json
import math
import struct

import numpy as np
import pytest
import shapely
import trimesh
from shapely import affinity, box

from scate_env import ScenarioError, load_scenario
from scate_env.geometry.outlines import outline_polygon
from scate_env.readers.faces import triangulate

BASE = {"start": {"x": -3, "y": -3}, "goal": {"x": 3, "y": 3}, "arena": {"width": 8, "depth": 8}}
TILE = box(0, 0, 0.4, 0.2)
U = box(-0.3, -0.45, 0.3, 0.45) - box(-0.3, -0.35, 0.2, 0.35)


@pytest.fixture
def shadow(tmp_path):
    def read(name, data, **keys):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        obstacle = {"mesh": tmp_path / name, "position": [0, 0], **keys}
        return outline_polygon(load_scenario({**BASE, "obstacles": [obstacle]}).obstacles[0].outline)

    return read


def same(found, expected):
    return (found ^ expected).area < 2e-5 and found.bounds == pytest.approx(expected.bounds, abs=1e-4)


def words(values):
    return " ".join(map(str, np.ravel(values)))


def obj_vertices(points, z=0):
    return "".join(f"v {x} {y} {z}\n" for x, y in points)


def obj_face(points):
    return obj_vertices(points) + f"f {words(range(-len(points), 0))}\n"


def test_polygons_in_any_plane_keep_their_area_and_winding():
    rng = np.random.default_rng(0)
    for size in rng.integers(4, 12, 200):
        angles = (np.arange(size) + rng.uniform(0, 0.9, size)) * 2 * np.pi / size
        flat = rng.uniform(0.1, 1, (size, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
        a, b, c = triangulate(flat @ axes[:2] + rng.normal(size=3), [size]).transpose(1, 0, 2)
        areas = np.cross(b - a, c - a) @ np.cross(*axes[:2]) / 2
        assert areas.min() > 0
        assert areas.sum() == pytest.approx(shapely.Polygon(flat).area)


CORNERS = [(0, 0), (0.4, 0), (0.4, 0.2), (0, 0.2)]
V = obj_vertices(CORNERS)
DART = [(0, 0), (0.5, 0.2), (1, 0), (0.5, 1)]
KEYHOLE = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0), (0.2, 0.2), (0.2, 0.8), (0.8, 0.8), (0.8, 0.2), (0.2, 0.2)]
RIM = U.exterior.coords[:-1]
SIDES = "".join(f"f {k + 1} {k + 9} {(k + 1) % 8 + 9} {(k + 1) % 8 + 1}\n" for k in range(8))
OBJ = {
    "concave prism": (obj_face(RIM) + obj_vertices(RIM, 0.4) + f"f {words(range(16, 8, -1))}\n" + SIDES, U),
    "concave quadrilateral": (obj_face(DART), shapely.Polygon(DART)),
    "hole": (obj_face(KEYHOLE), box(0, 0, 1, 1) - box(0.2, 0.2, 0.8, 0.8)),
    "crossed face": (
        obj_face([(0, 0), (1, 1), (1, 0), (0, 1)]),
        shapely.Polygon([(0, 0), (0.5, 0.5), (0, 1)]) | shapely.Polygon([(1, 0), (0.5, 0.5), (1, 1)]),
    ),
    "relative indices": (obj_face(CORNERS) + obj_face(np.add(CORNERS, 1)), TILE | box(1, 1, 1.4, 1.2)),
    "face first": ("f 1 2 3 4\n" + V, TILE),
    "continued lines": (V.replace("v 0.4 ", "v 0.4\\\n") + "f 1 2 \\\r\n 3 \\\n4", TILE),
    "comments": ("# C:\\parts\\\nmtllib C:\\parts\\\n" + V + "f 1 2 3 4 # 5\n#f 9 9 9", TILE),
    "groups": (V + "o a\ng b\nusemtl c\ns 1\nf 1 2 3\ng d\nusemtl e\nfo 1 3 4\n", TILE),
    "index forms": (
        V + "vt 0 0\nvn 0 0 1\nvp 0.5\nf 1/1 2/1 3/1\nf 1//1 3//1 4//1\nf 1/1/1 2/1/1 3/1/1",
        TILE,
    ),
    "weights and colours": (
        V.replace(" 0\n", " 0 2\n", 2).replace("2 0\n", "2 0 1 0 0\n") + "f 1 2 3 4",
        TILE,
    ),
    "tabs and indents": (" " + V.replace(" ", "\t").replace("\n", "\r  ") + "f\t1  2\t3 4 ", TILE),
    "unused vertex": (V + "v 900 900 0\nf 1 2 3 4", TILE),
    "code page": (f"o Träger\n{V}f 1 2 3 4".encode("cp1252"), TILE),
}


@pytest.mark.parametrize("feature", OBJ)
def test_obj(shadow, feature):
    text, expected = OBJ[feature]
    assert same(shadow("a.obj", text), expected)


FACETS = np.array([[(*CORNERS[k], 0) for k in face] for face in ((0, 1, 2), (0, 2, 3))])


def stl_text(facets, name="part"):
    loops = ("".join(f"  vertex {x:e} {y:e} {z:e}\n" for x, y, z in facet) for facet in facets)
    body = "".join(f"facet normal 0 0 0\n outer loop\n{loop} endloop\nendfacet\n" for loop in loops)
    return f"solid {name}\n{body}endsolid {name}\n"


def stl_binary(header=b"", count=2):
    records = (struct.pack("<12fH", 0, 0, 0, *facet.ravel(), 0x7FFF) for facet in FACETS)
    return struct.pack("<80sI", header, count) + b"".join(records)


STL = {
    "two solids": stl_text(FACETS[:1]) + stl_text([]) + stl_text(FACETS[1:]),
    "keywords in the name": stl_text(FACETS, "solid vertex 1 2 3 normal"),
    "capitals": stl_text(FACETS).upper(),
    "one line": stl_text(FACETS).replace("\n", " "),
    "old Mac newlines": stl_text(FACETS).replace("\n", "\r"),
    "four corners": stl_text([[(*corner, 0) for corner in CORNERS]]),
    "code page": stl_text(FACETS, "Träger").encode("latin-1"),
    "UTF-16": stl_text(FACETS).encode("utf-16"),
    "binary that begins with solid": stl_binary(b"solid vertex \xe4 endsolid"),
    "binary with padding": stl_binary(b"solid part") + b"\0\0",
}


@pytest.mark.parametrize("feature", STL)
def test_stl(shadow, feature):
    assert same(shadow("a.stl", STL[feature]), TILE)


POINTS = np.array([(x, 0, -y) for x, y in CORNERS], "<f4")  # glTF has y up
QUARTER_TURN = [0, math.sqrt(0.5), 0, math.sqrt(0.5)]
FAN = {"attributes": {"POSITION": 0}, "mode": 6}


def gltf(*arrays, node=None, primitive=None, accessor=None, view=None, **document):
    """The JSON and the buffer of one mesh in one node. Each array is an accessor, positions first."""
    kinds = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125, "float32": 5126}
    types = {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
    data, views, accessors = b"", [], []
    for k, each in enumerate(arrays or [POINTS]):
        views.append({"buffer": 0, "byteOffset": len(data), "byteLength": each.nbytes})
        layout = {"componentType": kinds[each.dtype.name], "type": types.get(each[0].size)}
        accessors.append({"bufferView": k, "count": len(each), **layout})
        data += each.tobytes() + bytes(-each.nbytes % 4)
    accessors[0] = {
        key: value for key, value in (accessors[0] | (accessor or {})).items() if value is not None
    }
    views[0] |= view or {}
    return {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0, **(node or {})}],
        "meshes": [{"primitives": [FAN | (primitive or {})]}],
        "buffers": [{"byteLength": len(data)}],
        "bufferViews": views,
        "accessors": accessors,
        **document,
    }, data


def glb(*arrays, **parts):
    document, data = gltf(*arrays, **parts)
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(data), b"BIN") + data
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def gltf_text(uri):
    return json.dumps(gltf(buffers=[{"uri": uri, "byteLength": POINTS.nbytes}])[0])


def floats(*rows):
    return np.array(rows, "<f4")


def shift(x):
    return [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, x, 0, 0, 1]  # column by column


SHIFTED, WIDE = box(1, 0, 1.4, 0.2), box(0, 0, 0.8, 0.2)
SPARSE = {"count": 2, "indices": {"bufferView": 1, "componentType": 5121}, "values": {"bufferView": 2}}
DRACO = {"extensions": {"KHR_draco_mesh_compression": {"bufferView": 0, "attributes": {"POSITION": 0}}}}
TWO_SCENES = {
    "scenes": [{"nodes": [0]}, {"nodes": [1]}],
    "nodes": [{"mesh": 0}, {"mesh": 0, "matrix": shift(1)}],
}
MORPH = {"targets": [{"POSITION": 1}, {"NORMAL": 1}]}
GLTF = {
    "fan": (glb(), TILE),
    "strip": (glb(POINTS[[0, 1, 3, 2]], primitive={"mode": 5}), TILE),
    "no indices": (glb(POINTS[[0, 1, 2, 0, 2, 3]], primitive={"mode": 4}), TILE),
    **{
        f"{kind} indices": (
            glb(POINTS, np.array([0, 1, 2, 0, 2, 3], kind), primitive={"mode": 4, "indices": 1}),
            TILE,
        )
        for kind in ("u1", "u2", "u4")
    },
    "scale, then rotation, then translation": (
        glb(node={"scale": [2, 1, 1], "rotation": QUARTER_TURN, "translation": [1, 0, -0.5]}),
        box(0.8, 0.5, 1, 1.3),
    ),
    "mirror": (glb(node={"scale": [-1, 1, 1]}), box(-0.4, 0, 0, 0.2)),
    "parent and child": (
        glb(nodes=[{"rotation": QUARTER_TURN, "children": [1]}, {"mesh": 0, "matrix": shift(1)}]),
        box(-0.2, 1, 0, 1.4),
    ),
    "default scene": (glb(**TWO_SCENES, scene=1), SHIFTED),
    "first scene": (glb(**TWO_SCENES), TILE),
    "no scene, and a mesh used twice": (glb(**TWO_SCENES | {"scenes": []}), TILE | SHIFTED),
    "interleaved": (
        glb(
            np.hstack([POINTS + 9, POINTS]),
            accessor={"type": "VEC3", "byteOffset": 12},
            view={"byteStride": 24},
        ),
        TILE,
    ),
    "sparse": (
        glb(POINTS, np.uint8([1, 2]), POINTS[1:3] * floats(2, 1, 1), accessor={"sparse": SPARSE}),
        WIDE,
    ),
    "sparse over zeros": (
        glb(
            POINTS,
            np.uint8([1, 2, 3]),
            POINTS[1:],
            accessor={"bufferView": None, "sparse": SPARSE | {"count": 3}},
        ),
        TILE,
    ),
    "quantised": (
        glb(np.int16(POINTS * 10), node={"scale": [0.1] * 3}, extensionsRequired=["KHR_mesh_quantization"]),
        TILE,
    ),
    "normalised": (
        glb(
            np.int8(np.sign(POINTS) * (127, 0, 128)),
            accessor={"normalized": True},
            node={"scale": [0.4, 1, 0.2]},
        ),
        TILE,
    ),
    "GPU instances": (
        glb(
            POINTS,
            floats([0, 0, 0], [1, 0, 0]),
            floats([0, 0, 0, 1], QUARTER_TURN),
            floats([1, 1, 1], [2, 1, 1]),
            node={
                "translation": [1, 0, 0],
                "extensions": {
                    "EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 1, "ROTATION": 2, "SCALE": 3}}
                },
            },
        ),
        SHIFTED | box(1.8, 0, 2, 0.8),
    ),
    "morph at rest": (glb(POINTS, POINTS, primitive=MORPH), TILE),
    "morph by the mesh": (
        glb(POINTS, POINTS, meshes=[{"primitives": [FAN | MORPH], "weights": [0.5, 1]}]),
        box(0, 0, 0.6, 0.3),
    ),
    "morph by the node": (
        glb(POINTS, POINTS, primitive=MORPH, node={"weights": [1, 0]}),
        box(0, 0, 0.8, 0.4),
    ),
    "skin": (
        glb(
            POINTS,
            np.uint8([[0, 1, 0, 0]] * 4),
            floats(*[[1 - w, w, 0, 0] for w in (0, 0.5, 0.5, 0)]),
            floats(shift(0), shift(-0.2)),
            primitive={"attributes": {"POSITION": 0, "JOINTS_0": 1, "WEIGHTS_0": 2}},
            nodes=[{"mesh": 0, "skin": 0, "matrix": shift(2)}, {"children": [2]}, {"matrix": shift(1)}],
            scenes=[{"nodes": [0, 1]}],
            skins=[{"joints": [1, 2], "inverseBindMatrices": 3}],
        ),
        WIDE,
    ),
    "Draco beside plain data": (glb(primitive=DRACO), TILE),
    "textures": (
        glb(images=[{"uri": "gone.png"}], extensionsRequired=["KHR_texture_basisu", "KHR_materials_unlit"]),
        TILE,
    ),
}


@pytest.mark.parametrize("feature", GLTF)
def test_glb(shadow, feature):
    data, expected = GLTF[feature]
    assert same(shadow("a.glb", data), expected)


def test_gltf_buffers_are_inline_or_in_its_folder(shadow, tmp_path):
    inline = "data:application/octet-stream;base64," + base64.b64encode(POINTS.tobytes()).decode()
    assert same(shadow("a.gltf", gltf_text(inline)), TILE)
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "my data.bin").write_bytes(POINTS.tobytes())
    assert same(shadow("a.gltf", gltf_text("model/my%20data.bin")), TILE)
    (outside := tmp_path / "outside.bin").write_bytes(POINTS.tobytes())
    (tmp_path / "model" / "link.bin").symlink_to(outside)
    for uri in (
        "../outside.bin",
        "%2E%2E/outside.bin",
        "..\\outside.bin",
        "link.bin",
        str(outside),
        outside.as_uri(),
    ):
        with pytest.raises(ScenarioError, match="not in the mesh's folder"):
            shadow("model/a.gltf", gltf_text(uri))


INPUT = '<input semantic="VERTEX" source="#v" offset="0"/>'
INSTANCE = '<instance_geometry url="#g"/>'
Z_UP = "<up_axis>Z_UP</up_axis>"


def surface(tag, body):
    return f"<{tag}>{INPUT}{body}</{tag}>"


def dae(faces=None, node=INSTANCE, asset=Z_UP, points=None, library=""):
    points = np.array([(*corner, 0) for corner in CORNERS] if points is None else points)
    return f"""<?xml version="1.0" encoding="utf-8"?>
    <COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1"><asset>{asset}</asset>
    <library_geometries><geometry id="g"><mesh>
      <source id="s"><float_array id="a">7 {words(np.insert(points, 1, 9, axis=1))}</float_array>
        <technique_common><accessor source="#a" count="{len(points)}" offset="1" stride="4">
          <param name="X"/><param/><param name="Y"/><param name="Z"/></accessor></technique_common></source>
      <vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
      {faces or surface("triangles", "<p>0 1 2 0 2 3</p>")}
    </mesh></geometry></library_geometries><library_nodes>{library}</library_nodes>
    <library_visual_scenes><visual_scene id="u"/><visual_scene id="w"><node id="g">{node}</node>
    </visual_scene></library_visual_scenes><scene><instance_visual_scene url="#w"/></scene></COLLADA>"""


INCHES = dae(asset='<unit meter="0.0254"/><up_axis>Y_UP</up_axis>', points=POINTS / 0.0254)
DAE = {
    "inches and y up": (INCHES, TILE),
    "y up by default": (dae(asset="", points=POINTS), TILE),
    "x up": (dae(asset="<up_axis>X_UP</up_axis>", points=[(0, -x, -y) for x, y in CORNERS]), TILE),
    "concave polylist": (
        dae(
            surface("polylist", f"<vcount>8</vcount><p>{words(range(8))}</p>"), points=[(*p, 0) for p in RIM]
        ),
        U,
    ),
    "polygons": (dae(surface("polygons", "<p>0 1 2</p><p>0 2 3</p>")), TILE),
    "strip": (dae(surface("tristrips", "<p>0 1 3 2</p>")), TILE),
    "fan with normals": (
        dae(surface("trifans", '<input semantic="NORMAL" offset="1"/><p>0 9 1 9 2 9 3 9</p>')),
        TILE,
    ),
    "transforms in order": (
        dae(node=f"<translate>1 .5 0</translate><rotate>0 0 2 90</rotate><scale>2 1 1</scale>{INSTANCE}"),
        box(0.8, 0.5, 1, 1.3),
    ),
    "instanced node": (
        dae(
            node=f'{INSTANCE}<instance_node url="#n"/>',
            library=f'<node id="n"><matrix>{words(np.reshape(shift(1), (4, 4)).T)}</matrix>{INSTANCE}</node>',
        ),
        TILE | SHIFTED,
    ),
}


@pytest.mark.parametrize("feature", DAE)
def test_dae(shadow, feature):
    text, expected = DAE[feature]
    assert same(shadow("a.dae", text), expected)


def test_a_users_unit_and_axis_replace_those_that_a_dae_states(shadow, tmp_path):
    assert same(shadow("a.dae", INCHES, units="in", up="Y"), TILE)
    assert same(shadow("a.dae", INCHES, scale=2), affinity.scale(TILE, 2, 2, origin=(0, 0)))
    vehicle = load_scenario({**BASE, "vehicle": {"preset": "atmos", "mesh": tmp_path / "a.dae"}}).vehicle
    assert (vehicle.mesh_scale, vehicle.mesh_up) == (0.0254, "y")


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.obj", V + "v 2 2 0\nf 1 2 3 4\nl 1 5\np 5"),
        ("a.glb", glb(meshes=[{"primitives": [FAN, FAN | {"mode": 1}]}])),
        ("a.dae", dae(surface("lines", "<p>0 1</p>") + surface("trifans", "<p>0 1 2 3</p>"))),
    ],
    ids=["obj", "glb", "dae"],
)
def test_lines_beside_faces_are_left_out_with_a_warning(shadow, name, data):
    with pytest.warns(UserWarning, match=f"{name}: its lines and points"):
        assert same(shadow(name, data), TILE)


def test_a_two_sided_wall_beside_a_solid_casts_its_shadow(shadow):
    solid = trimesh.creation.box(bounds=[[0, 0, 0], [0.4, 0.2, 1]]).export(file_type="obj")
    wall = "\nv 1 0 0\nv 1 1 0\nv 1 1 1\nv 1 0 1\nf -4 -3 -2 -1\nf -1 -2 -3 -4\n"
    expected = TILE | shapely.LineString([(1, 0), (1, 1)])
    assert shadow("a.obj", solid + wall).hausdorff_distance(expected) < 0.0005


def test_a_wall_that_rounding_has_tilted_casts_its_shadow(shadow):
    wall = "v 1 0 0\nv 1 1 0\nv 1.00000000001 1 1\nv 1.00000000001 0 1\nf -4 -3 -2 -1\n"
    expected = TILE | shapely.LineString([(1, 0), (1, 1)])
    assert shadow("a.obj", obj_face(CORNERS) + wall).hausdorff_distance(expected) < 0.0005


REFUSED = [
    ("obj", V + "f 1 2 3\ncstype bezier\ndeg 1 1\nsurf 0 1 0 1 1 2 4 3\nend", "free-form surface"),
    ("obj", V + "f 1 2 3\ncall other.obj", "another file"),
    ("obj", V + "l 1 2 3", "lines and points cast no shadow"),
    ("obj", V + "f 0 1 2", "outside 1 to 4"),
    ("obj", V + "f -5 1 2", "outside 1 to 4"),
    ("obj", V + "v 0,5 0 0\nf 1 2 3", "bad numbers in 'v 0,5 0 0'"),
    ("stl", stl_text(FACETS) + stl_text(FACETS)[:-30], "ends before `endsolid`"),
    ("stl", stl_text([FACETS[0, :2], FACETS[1]]), "missing corners"),
    ("stl", stl_binary(count=1), "not a complete STL"),
    ("glb", glb(primitive=DRACO, extensionsRequired=["KHR_draco_mesh_compression"]), "Draco"),
    ("glb", glb(primitive=DRACO, accessor={"bufferView": None}), "Draco"),
    ("glb", glb(extensionsRequired=["EXT_meshopt_compression"]), "EXT_meshopt_compression"),
    ("glb", glb(extensionsRequired=["ACME_shapes"]), "ACME_shapes"),
    ("glb", glb(asset={"version": "1.0"}), "glTF version '1.0'"),
    ("glb", glb(primitive={"mode": 0}), "lines and points cast no shadow"),
    ("glb", glb(node={"children": [0]}), "in the scene twice"),
    ("glb", glb()[:-8], "past the end"),
    ("glb", glb(accessor={"bufferView": None, "count": 10**9}), "over the limit"),
    ("gltf", gltf_text("gone.bin"), "buffer 'gone.bin': no such file"),
    ("dae", dae(node='<instance_controller url="#c"/>'), "a skin or a morph"),
    ("dae", dae(node=f"<skew>45 0 1 0 1 0 0</skew>{INSTANCE}"), "<skew>"),
    ("dae", dae(surface("polygons", "<ph><p>0 1 2</p><h>0 1 2</h></ph>")), "polygon with holes"),
    ("dae", dae(node='<instance_geometry url="other.dae#g"/>'), "another file"),
    ("dae", dae(node=f'<asset><unit meter="0.01"/></asset>{INSTANCE}'), "its own <unit>"),
    ("dae", '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "XML entities"),
    ("step", "ISO-10303-21;", "convert the file to STL"),
    ("ply", "ply", "convert the file to STL"),
]


@pytest.mark.filterwarnings("ignore:.*lines and points")
@pytest.mark.parametrize(("suffix", "data", "message"), REFUSED, ids=[f"{s}-{m}" for s, _, m in REFUSED])
def test_refusals_name_the_feature(shadow, suffix, data, message):
    with pytest.raises(ScenarioError, match=f"a.{suffix}: .*{message}"):
        shadow(f"a.{suffix}", data)
