<robot name="wand">
  <link name="base">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <link name="base_red">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/wand/base_red.obj" />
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
  <link name="base_aluminium">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/wand/base_aluminium.obj" />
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
