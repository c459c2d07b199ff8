<robot name="robot">
  <link name="base">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <link name="base_graphite">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/robot/base_graphite.obj" />
      </geometry>
      <material name="graphite">
        <color rgba="0.17 0.18 0.21 1" />
      </material>
    </visual>
  </link>
  <joint name="base_graphite" type="fixed">
    <parent link="base" />
    <child link="base_graphite" />
  </joint>
  <link name="base_red">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/robot/base_red.obj" />
      </geometry>
      <material name="red">
        <color rgba="0.95 0.26 0.22 1" />
      </material>
    </visual>
  </link>
  <joint name="base_red" type="fixed">
    <parent link="base" />
    <child link="base_red" />
  </joint>
  <link name="base_steel">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/robot/base_steel.obj" />
      </geometry>
      <material name="steel">
        <color rgba="0.5 0.54 0.6 1" />
      </material>
    </visual>
  </link>
  <joint name="base_steel" type="fixed">
    <parent link="base" />
    <child link="base_steel" />
  </joint>
  <link name="base_aluminium">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/robot/base_aluminium.obj" />
      </geometry>
      <material name="aluminium">
        <color rgba="0.86 0.88 0.91 1" />
      </material>
    </visual>
  </link>
  <joint name="base_aluminium" type="fixed">
    <parent link="base" />
    <child link="base_aluminium" />
  </joint>
</robot>
