<robot name="ur10e">
  <link name="base">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <link name="rail">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <link name="shoulder_pan">
    <inertial>
      <mass value="7.369" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <link name="shoulder_lift">
    <inertial>
      <mass value="13.051" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <link name="elbow">
    <inertial>
      <mass value="3.989" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <link name="wrist_1">
    <inertial>
      <mass value="2.1" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <link name="wrist_2">
    <inertial>
      <mass value="1.98" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <link name="wrist_3">
    <inertial>
      <mass value="0.615" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
  </link>
  <joint name="rail" type="prismatic">
    <parent link="base" />
    <child link="rail" />
    <origin xyz="0 0 2.3" rpy="3.14159265 0 0" />
    <axis xyz="1 0 0" />
    <limit lower="-2.6" upper="2.6" velocity="1" effort="0" />
  </joint>
  <joint name="shoulder_pan" type="revolute">
    <parent link="rail" />
    <child link="shoulder_pan" />
    <origin xyz="0 0 0.1807" rpy="0 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.28318531" upper="6.28318531" velocity="2.0943951" effort="0" />
  </joint>
  <joint name="shoulder_lift" type="revolute">
    <parent link="shoulder_pan" />
    <child link="shoulder_lift" />
    <origin xyz="0 0 0" rpy="1.57079633 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.28318531" upper="6.28318531" velocity="2.0943951" effort="0" />
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="shoulder_lift" />
    <child link="elbow" />
    <origin xyz="-0.6127 0 0" rpy="0 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-3.14159265" upper="3.14159265" velocity="3.14159265" effort="0" />
  </joint>
  <joint name="wrist_1" type="revolute">
    <parent link="elbow" />
    <child link="wrist_1" />
    <origin xyz="-0.57155 0 0.17415" rpy="0 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.28318531" upper="6.28318531" velocity="3.14159265" effort="0" />
  </joint>
  <joint name="wrist_2" type="revolute">
    <parent link="wrist_1" />
    <child link="wrist_2" />
    <origin xyz="0 -0.11985 0" rpy="1.57079633 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-6.28318531" upper="6.28318531" velocity="3.14159265" effort="0" />
  </joint>
  <joint name="wrist_3" type="revolute">
    <parent link="wrist_2" />
    <child link="wrist_3" />
    <origin xyz="0 0.11655 0" rpy="1.57079633 3.14159265 3.14159265" />
    <axis xyz="0 0 1" />
    <limit lower="-6.28318531" upper="6.28318531" velocity="3.14159265" effort="0" />
  </joint>
  <link name="rail_yellow">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/rail_yellow.obj" />
      </geometry>
      <material name="yellow">
        <color rgba="1 0.76 0.14 1" />
      </material>
    </visual>
  </link>
  <joint name="rail_yellow" type="fixed">
    <parent link="rail" />
    <child link="rail_yellow" />
  </joint>
  <link name="rail_aluminium">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/rail_aluminium.obj" />
      </geometry>
      <material name="aluminium">
        <color rgba="0.86 0.88 0.91 1" />
      </material>
    </visual>
  </link>
  <joint name="rail_aluminium" type="fixed">
    <parent link="rail" />
    <child link="rail_aluminium" />
  </joint>
  <link name="shoulder_pan_steel">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/shoulder_pan_steel.obj" />
      </geometry>
      <material name="steel">
        <color rgba="0.5 0.54 0.6 1" />
      </material>
    </visual>
  </link>
  <joint name="shoulder_pan_steel" type="fixed">
    <parent link="shoulder_pan" />
    <child link="shoulder_pan_steel" />
  </joint>
  <link name="shoulder_pan_sky">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/shoulder_pan_sky.obj" />
      </geometry>
      <material name="sky">
        <color rgba="0.5 0.76 0.95 1" />
      </material>
    </visual>
  </link>
  <joint name="shoulder_pan_sky" type="fixed">
    <parent link="shoulder_pan" />
    <child link="shoulder_pan_sky" />
  </joint>
  <link name="shoulder_pan_graphite">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/shoulder_pan_graphite.obj" />
      </geometry>
      <material name="graphite">
        <color rgba="0.17 0.18 0.21 1" />
      </material>
    </visual>
  </link>
  <joint name="shoulder_pan_graphite" type="fixed">
    <parent link="shoulder_pan" />
    <child link="shoulder_pan_graphite" />
  </joint>
  <link name="shoulder_lift_steel">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/shoulder_lift_steel.obj" />
      </geometry>
      <material name="steel">
        <color rgba="0.5 0.54 0.6 1" />
      </material>
    </visual>
  </link>
  <joint name="shoulder_lift_steel" type="fixed">
    <parent link="shoulder_lift" />
    <child link="shoulder_lift_steel" />
  </joint>
  <link name="shoulder_lift_sky">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/shoulder_lift_sky.obj" />
      </geometry>
      <material name="sky">
        <color rgba="0.5 0.76 0.95 1" />
      </material>
    </visual>
  </link>
  <joint name="shoulder_lift_sky" type="fixed">
    <parent link="shoulder_lift" />
    <child link="shoulder_lift_sky" />
  </joint>
  <link name="shoulder_lift_aluminium">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/shoulder_lift_aluminium.obj" />
      </geometry>
      <material name="aluminium">
        <color rgba="0.86 0.88 0.91 1" />
      </material>
    </visual>
  </link>
  <joint name="shoulder_lift_aluminium" type="fixed">
    <parent link="shoulder_lift" />
    <child link="shoulder_lift_aluminium" />
  </joint>
  <link name="elbow_graphite">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/elbow_graphite.obj" />
      </geometry>
      <material name="graphite">
        <color rgba="0.17 0.18 0.21 1" />
      </material>
    </visual>
  </link>
  <joint name="elbow_graphite" type="fixed">
    <parent link="elbow" />
    <child link="elbow_graphite" />
  </joint>
  <link name="elbow_steel">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/elbow_steel.obj" />
      </geometry>
      <material name="steel">
        <color rgba="0.5 0.54 0.6 1" />
      </material>
    </visual>
  </link>
  <joint name="elbow_steel" type="fixed">
    <parent link="elbow" />
    <child link="elbow_steel" />
  </joint>
  <link name="elbow_sky">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/elbow_sky.obj" />
      </geometry>
      <material name="sky">
        <color rgba="0.5 0.76 0.95 1" />
      </material>
    </visual>
  </link>
  <joint name="elbow_sky" type="fixed">
    <parent link="elbow" />
    <child link="elbow_sky" />
  </joint>
  <link name="elbow_aluminium">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/elbow_aluminium.obj" />
      </geometry>
      <material name="aluminium">
        <color rgba="0.86 0.88 0.91 1" />
      </material>
    </visual>
  </link>
  <joint name="elbow_aluminium" type="fixed">
    <parent link="elbow" />
    <child link="elbow_aluminium" />
  </joint>
  <link name="wrist_1_graphite">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/wrist_1_graphite.obj" />
      </geometry>
      <material name="graphite">
        <color rgba="0.17 0.18 0.21 1" />
      </material>
    </visual>
  </link>
  <joint name="wrist_1_graphite" type="fixed">
    <parent link="wrist_1" />
    <child link="wrist_1_graphite" />
  </joint>
  <link name="wrist_1_steel">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/wrist_1_steel.obj" />
      </geometry>
      <material name="steel">
        <color rgba="0.5 0.54 0.6 1" />
      </material>
    </visual>
  </link>
  <joint name="wrist_1_steel" type="fixed">
    <parent link="wrist_1" />
    <child link="wrist_1_steel" />
  </joint>
  <link name="wrist_1_sky">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/wrist_1_sky.obj" />
      </geometry>
      <material name="sky">
        <color rgba="0.5 0.76 0.95 1" />
      </material>
    </visual>
  </link>
  <joint name="wrist_1_sky" type="fixed">
    <parent link="wrist_1" />
    <child link="wrist_1_sky" />
  </joint>
  <link name="wrist_2_graphite">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/wrist_2_graphite.obj" />
      </geometry>
      <material name="graphite">
        <color rgba="0.17 0.18 0.21 1" />
      </material>
    </visual>
  </link>
  <joint name="wrist_2_graphite" type="fixed">
    <parent link="wrist_2" />
    <child link="wrist_2_graphite" />
  </joint>
  <link name="wrist_2_steel">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/wrist_2_steel.obj" />
      </geometry>
      <material name="steel">
        <color rgba="0.5 0.54 0.6 1" />
      </material>
    </visual>
  </link>
  <joint name="wrist_2_steel" type="fixed">
    <parent link="wrist_2" />
    <child link="wrist_2_steel" />
  </joint>
  <link name="wrist_2_sky">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/wrist_2_sky.obj" />
      </geometry>
      <material name="sky">
        <color rgba="0.5 0.76 0.95 1" />
      </material>
    </visual>
  </link>
  <joint name="wrist_2_sky" type="fixed">
    <parent link="wrist_2" />
    <child link="wrist_2_sky" />
  </joint>
  <link name="wrist_3_aluminium">
    <inertial>
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="../meshes/ur10e/wrist_3_aluminium.obj" />
      </geometry>
      <material name="aluminium">
        <color rgba="0.86 0.88 0.91 1" />
      </material>
    </visual>
  </link>
  <joint name="wrist_3_aluminium" type="fixed">
    <parent link="wrist_3" />
    <child link="wrist_3_aluminium" />
  </joint>
</robot>
